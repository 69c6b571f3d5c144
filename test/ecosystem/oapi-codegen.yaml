# How "make generate" turns the descriptions in api/openapi into portalapi and ingestapi.
generate:
  models: true
  client: true
output-options:
  name-normalizer: ToCamelCaseWithInitialisms
