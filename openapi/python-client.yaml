# Settings for openapi-python-client; see `make sdk`.
project_name_override: hivfit-client
package_name_override: hivfit_client
literal_enums: true
post_hooks: []
content_type_overrides:
  image/png: application/octet-stream
  image/svg+xml: application/octet-stream
