# @summary 32 random bytes in URL-safe base64.
type Matric::Key = Pattern[/\A[\w-]{43}\z/]
