-- Each chunk of a log staged the names that it saw.
INSERT INTO internal.accumulators BY NAME
SELECT DISTINCT ON (run_id, accumulable_id) * FROM staged_names;
