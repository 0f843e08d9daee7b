CREATE TABLE jobs (
    id {{serial}},
    kind TEXT NOT NULL,
    payload TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    run_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    last_error TEXT
);
CREATE INDEX jobs_by_time ON jobs (kind, run_at, id);
CREATE INDEX failed_jobs ON jobs (kind, id) WHERE last_error IS NOT NULL;
