-- What the profiler saw: see docs/profiler.md. Times are weighed by the time between samples.
-- Grain: one row per stack in each batch of samples.
CREATE TABLE internal.samples (
    run_id VARCHAR NOT NULL,  -- see runs
    kind VARCHAR,             -- driver; python for a worker; jvm for a task's thread
    stage_id INTEGER,         -- see stages; NULL on the driver
    start_ms BIGINT,          -- of the batch, since the Unix epoch; only on the driver
    end_ms BIGINT,            -- likewise
    stack VARCHAR,            -- a frame on each line, the outermost first
    ms DOUBLE,                -- the time that was spent in it
    cpu_ms DOUBLE,            -- the part of that on the CPU; only for Python
    samples BIGINT            -- how often it was seen; only for the JVM
);

-- The operators, expressions and caches that each line of the user's code made.
-- Grain: one row per (run_id, position).
CREATE TABLE internal.origins (
    run_id VARCHAR NOT NULL,  -- see runs
    position BIGINT,          -- from 1, in the order in which they were made
    kind VARCHAR,             -- operator, expression or cache
    file VARCHAR,             -- from the job's folder
    line INTEGER,             -- in that file
    function VARCHAR,         -- that holds the line
    api VARCHAR,              -- what the line called, such as withColumn
    description VARCHAR       -- as Spark prints it
);

-- The lines that the profile names.
-- Grain: one row per (run_id, file, line).
CREATE TABLE internal.source_lines (
    run_id VARCHAR NOT NULL,  -- see runs
    file VARCHAR,             -- from the job's folder
    line INTEGER,             -- in that file
    code VARCHAR              -- its text; NULL if that was left out
);
