-- The waste that a row gives beside its ore becomes a row of its own, with the same line, phase and bench.
ALTER VIEW model_rows RENAME TO ore_rows;

CREATE VIEW model_rows AS
FROM ore_rows
UNION ALL BY NAME
SELECT line, wanted, true AS waste, beside.tonnes, x, y, z, ix, iy, iz, phase, material, mined $costs
FROM ore_rows
JOIN (SELECT unnest($lines::BIGINT[]) AS line, unnest($tonnes::DOUBLE[]) AS tonnes) AS beside USING (line)
