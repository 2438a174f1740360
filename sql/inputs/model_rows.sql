-- Every valid row of the model. `blocks` is the rock among them.
CREATE VIEW model_rows AS
SELECT *, $tonnes AS tonnes
FROM (
    SELECT *, coalesce(volume, dx * dy * dz) * density * fraction * $to_mass_unit AS tonnes_by_volume
    FROM (SELECT line, $wanted AS wanted, $waste AS waste, $columns FROM $cells)
);

CREATE VIEW blocks AS
SELECT line, id, x, y, z, ix, iy, iz, dx, dy, dz, tonnes, phase, material, mined, waste, $grades
FROM model_rows
WHERE wanted AND tonnes > 0
