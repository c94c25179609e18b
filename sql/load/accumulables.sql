-- Names and stages were staged once, not with each of the millions of rows.
INSERT INTO accumulables BY NAME
SELECT *
FROM staged_updates
LEFT JOIN (SELECT DISTINCT ON (run_id, accumulable_id) * FROM staged_accumulable_names)
    USING (run_id, accumulable_id);

INSERT INTO accumulables BY NAME FROM staged_text_updates;
