-- Start here. One row: the folder that holds the current tables, and that no later run changes.
-- A query on current/ itself can fail, or mix two versions, if a run is published while it reads. To rule that out:
--     SET file_search_path = 'output';
--     SET VARIABLE orecut_folder = (SELECT folder FROM current_version);
--     FROM read_parquet(getvariable('orecut_folder') || '/plans.parquet');
-- The other views then read that version too. Set the variable again to move on to the newest.
CREATE OR REPLACE VIEW current_version AS
-- In a database: SELECT max(sequence) AS sequence, max(published_at) AS published_at FROM run_deposits
SELECT coalesce(content::JSON ->> 'folder', 'current') AS folder FROM read_text('current/contents.json')
-- End
;
