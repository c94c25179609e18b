-- One figure by which to rank what is held, when there are no prices. A core counts as 8 GiB.
CREATE MACRO internal.unpriced_weight(core_hours, gib_hours) AS core_hours + gib_hours / 8;

-- sizes, with prices and a deadline. Without a deadline, it takes the quickest size whose cost is
-- within a tenth of the lowest, and keeps the present one if that is within a quarter. If no size
-- meets the deadline, it takes the cheapest that is within 2% of the quickest.
CREATE MACRO sizes_for(core_hour := NULL, gib_hour := NULL, deadline_ms := NULL) AS TABLE
WITH whole AS MATERIALIZED (
    FROM internal.whole_runs() JOIN internal.run_capacity AS held USING (run_id)
    WHERE executors > 0
),
troubles AS (
    SELECT application, max(heap_bytes) AS failed_heap_bytes
    FROM internal.run_capacity JOIN internal.application_names USING (run_id)
    WHERE ran_out_of_memory
    GROUP BY application
),
-- One run whose need is not known keeps the heap that it had.
needs AS (
    SELECT
        application,
        count(*) AS runs,
        arg_max(run_id, (input_bytes, -age)) AS run_id,
        arg_min(whole, age) AS now,
        max(coalesce(needed_heap_bytes, heap_bytes)) AS least_heap,
        arg_max(heap_basis, (coalesce(needed_heap_bytes, heap_bytes), -age)) AS heap_basis,
        if(bool_and(driver_peak_bytes IS NOT NULL), max(driver_peak_bytes), NULL) AS driver_peak,
        max(python_peak_bytes) AS python_peak
    FROM whole
    GROUP BY application
),
choices AS (
    SELECT
        application, runs, run_id, now, needs.heap_basis, python_peak, driver_peak, failed_heap_bytes,
        base.executor_cores, base.duration_ms, base.core_hours, base.gib_hours,
        base.driver_core_hours / base.duration_ms AS driver_cores,
        base.driver_gib_hours / base.duration_ms AS driver_gib,
        coalesce(size.executors, base.executors) AS executors,
        coalesce(size.executors, base.executors) = base.executors AS is_own,
        if(is_own, base.duration_ms, predicted_ms) AS ms,
        -- An executor that comes late or goes early is held for only a part of the run.
        base.executor_core_hours / base.executor_cores AS own_hours,
        greatest(least_heap, size.needed_heap_bytes, 1.5 * failed_heap_bytes) AS wanted_heap,
        -- More than the present heap is needed only for a failure, or for a cache on fewer executors.
        if(
            wanted_heap > now.heap_bytes AND failed_heap_bytes IS NULL
                AND coalesce(size.needed_heap_bytes, 0) <= least_heap,
            now.heap_bytes, wanted_heap
        )::BIGINT AS any_heap,
        if(any_heap BETWEEN 0.8 * now.heap_bytes AND now.heap_bytes, now.heap_bytes, any_heap) AS heap
    FROM needs
    JOIN whole AS base USING (application, run_id)
    LEFT JOIN internal.run_sizes AS size USING (run_id)
    LEFT JOIN troubles USING (application)
),
priced AS (
    SELECT
        *,
        if(
            python_peak IS NULL, now.overhead_bytes,
            greatest(heap / 10, 384 * 2 ** 20) + 1.5 * python_peak
        )::BIGINT AS overhead,
        if(is_own, own_hours, executors * ms / 3.6e6) AS hours,
        hours * executor_cores + driver_cores * ms AS new_core_hours,
        hours * (now.container_bytes - now.heap_bytes - now.overhead_bytes + heap + overhead) / 2 ** 30
            + driver_gib * ms AS new_gib_hours,
        if(
            coalesce(core_hour, gib_hour) IS NULL,
            internal.unpriced_weight(new_core_hours, new_gib_hours),
            new_core_hours * coalesce(core_hour, 0) + new_gib_hours * coalesce(gib_hour, 0)
        ) AS weight,
        ms <= deadline_ms AS is_in_time
    FROM choices
),
ranked AS (
    FROM priced
    WINDOW options AS (PARTITION BY application)
    QUALIFY CASE
        WHEN deadline_ms IS NULL THEN weight <= if(is_own, 1.25, 1.1) * min(weight) OVER options
        WHEN bool_or(is_in_time) OVER options THEN is_in_time
        ELSE ms <= 1.02 * min(ms) OVER options
    END
)
SELECT
    application, runs, run_id,
    now.platform AS platform,
    now.is_dynamic AS is_dynamic,
    now.least_executors AS least_executors,
    executors,
    executor_cores,
    heap AS heap_bytes,
    overhead AS overhead_bytes,
    least(now.driver_heap_bytes, greatest(
        2 ** 30, ceil(1.5 * coalesce(driver_peak, now.driver_heap_bytes) / 2 ** 30) * 2 ** 30
    ))::BIGINT AS driver_heap_bytes,
    ms AS predicted_ms,
    new_core_hours AS core_hours,
    new_gib_hours AS gib_hours,
    now.executors AS present_executors,
    now.executor_cores AS present_executor_cores,
    now.heap_bytes AS present_heap_bytes,
    now.overhead_bytes AS present_overhead_bytes,
    now.driver_heap_bytes AS present_driver_heap_bytes,
    duration_ms AS present_ms,
    ranked.core_hours AS present_core_hours,
    ranked.gib_hours AS present_gib_hours,
    heap_basis,
    failed_heap_bytes,
    python_peak AS python_peak_bytes,
    driver_peak AS driver_peak_bytes
FROM ranked
QUALIFY 1 = row_number() OVER (
    PARTITION BY application
    ORDER BY if(deadline_ms IS NULL, NOT is_own, false), if(deadline_ms IS NULL, ms, weight), executors
);

-- What each application should ask for, for the lowest cost. The time and the executors come from
-- its complete run with the largest input. The memory must suit all its complete runs.
-- Grain: one row per application.
CREATE VIEW sizes AS
SELECT
    application,                -- see run_costs
    runs,                       -- that ended and did not fail
    run_id,                     -- the one with the largest input
    platform,                   -- such as yarn, databricks, standalone or local
    is_dynamic,                 -- it has dynamic allocation, so executors is an upper bound
    least_executors,            -- its settings that must not be above that bound
    executors,                  -- to ask for
    executor_cores,             -- of each
    heap_bytes,                 -- of each
    overhead_bytes,             -- of each, with room for its Python workers
    driver_heap_bytes,          -- the present one, unless the driver's heap was sampled
    predicted_ms,               -- for that input, estimated
    core_hours,                 -- likewise, with the driver
    gib_hours,                  -- likewise
    present_executors,          -- the most that the latest run had at once
    present_executor_cores,     -- of the latest run
    present_heap_bytes,         -- likewise
    present_overhead_bytes,     -- likewise
    present_driver_heap_bytes,  -- likewise
    present_ms,                 -- of the run with the largest input
    present_core_hours,         -- likewise
    present_gib_hours,          -- likewise
    heap_basis,                 -- what the heap rests on, or why it stays
    failed_heap_bytes,          -- the largest heap with which any run ran out of memory
    python_peak_bytes,          -- of one executor's Python workers, if they were sampled
    driver_peak_bytes           -- the highest sample of the driver's heap, if every run has one
FROM sizes_for();
