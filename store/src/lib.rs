//! Database connections, the job queue and mail delivery.
