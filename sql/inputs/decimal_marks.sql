-- For each column: how many numbers show each mark to be the decimal one; the first such as 1.234, which could be
-- either; whether one of those ends in a zero; and whether a whole number of three digits stands among them.
SELECT
    place,
    count(*) FILTER (NOT ambiguous AND regexp_matches(text, '^[^.]*\.[^.,]*$$|,.*,')),
    count(*) FILTER (NOT ambiguous AND regexp_matches(text, '^[^,]*,[^.,]*$$|\..*\.')),
    arg_min([line::VARCHAR, text], line) FILTER (ambiguous AND contains(text, '.')),
    arg_min([line::VARCHAR, text], line) FILTER (ambiguous AND contains(text, ',')),
    bool_or(ambiguous AND regexp_matches(text, '0\D*$$')),
    bool_or(NOT marked)
FROM (
    SELECT *, regexp_full_match(text, '\D*[1-9]\d{0,2}[.,]\d{3}\D*') AND NOT regexp_matches(text, '[.,].*[.,]') AS ambiguous
    FROM (
        SELECT *, contains(text, '.') OR contains(text, ',') AS marked
        FROM (
            SELECT line, unnest([$places]) AS place, unnest([$texts]) AS text
            FROM (SELECT *, row_number() OVER () + $first_line - 1 AS line FROM $scan $limit)
        )
    )
    WHERE CASE
        WHEN marked THEN regexp_matches(text, '\d')
        ELSE strlen(text) > 2 AND regexp_full_match(text, '[^-\d]*[1-9]\d\d\D*')
    END
)
GROUP BY place
ORDER BY place
