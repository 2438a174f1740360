database_name: orecut
sqlalchemy_uri: postgresql://superset@warehouse/mine
expose_in_sqllab: true
extra: {}
uuid: 66aeb388-1797-58d2-a585-0c04849a5720
version: 1.0.0
