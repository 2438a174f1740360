-- Run once, when the warehouse is created: Superset may read everything, and change nothing.
\getenv password WAREHOUSE_READER_PASSWORD
CREATE ROLE superset LOGIN PASSWORD :'password' IN ROLE pg_read_all_data;
