# @summary A password that needs no quoting in any of the files that it goes into.
type Matric::Password = Pattern[/\A[\w-]{24,}\z/]
