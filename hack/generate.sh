#!/bin/sh
# Regenerates the deep-copy code, the CRDs, the RBAC roles and the chart's copies; "make generate" calls it.
# With --check it changes nothing, and fails if one of them is stale, missing or left over.
set -eu
CDPATH='' cd "$(dirname "$0")/.."

deepcopy=api/v1alpha1/zz_generated.deepcopy.go
crds=config/crd/bases
chart=config/chart/generated
generated="$deepcopy $crds $chart config/rbac/controller/role.yaml config/rbac/dispatcher/role.yaml config/portal/role.yaml"

out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
trap 'exit 130' HUP INT TERM

# The page comes first, as the generators below compile it.
if [ "${1:-}" != --check ]; then
	bin/templ generate -log-level warn -path portal/page
elif ! bin/templ generate -log-level warn -path portal/page -check; then
	echo "Out of date: portal/page; run: make generate" >&2
	exit 1
fi

bin/controller-gen object crd paths=./api/... \
	output:object:dir="$out/$(dirname $deepcopy)" output:crd:dir="$out/$crds"
# Without the deep-copy code of a new kind, nothing below compiles.
[ "${1:-}" = --check ] || cp "$out/$deepcopy" $deepcopy
bin/controller-gen rbac:roleName=outhook-controller paths=./controllers/... \
	output:rbac:dir="$out/config/rbac/controller"
bin/controller-gen rbac:roleName=outhook-dispatcher paths=./dispatcher/... \
	output:rbac:dir="$out/config/rbac/dispatcher"
bin/controller-gen rbac:roleName=outhook-portal paths=./portal \
	output:rbac:dir="$out/config/portal"

# The clients, which only tests use, are made from the descriptions.
go run ./hack/openapi "$out/api/openapi"
for api in portal ingest; do
	client=test/ecosystem/${api}api/client.go
	mkdir -p "$out/$(dirname $client)"
	bin/oapi-codegen -config test/ecosystem/oapi-codegen.yaml -package "${api}api" "$out/api/openapi/$api.yaml" >"$out/$client"
	generated="$generated api/openapi/$api.yaml $client"
done

# A schema must accept no more than Go decodes, as one such object would stop every informer.
# - metav1.Condition takes no markers from here, and its date-time lets through too much.
# - Older API servers, such as 1.32, ignore "format: int32", so each gets the bounds that it lacks.
for crd in "$out/$crds"/*; do
	awk -v pattern='^[12][0-9-]{9}T[0-9:]{8}([.][0-9]{1,9})?(Z|[+]00:00)$' '
		/^ *format: int32$/ { maximum = "maximum: 2147483647"; minimum = "minimum: -2147483648" }
		/^ *maximum: / { maximum = "" }
		/^ *minimum: / { minimum = "" }
		/^ *type: integer$/ {
			indent = substr($0, 1, index($0, "type") - 1)
			if (maximum) print indent maximum
			if (minimum) print indent minimum
			maximum = minimum = ""
		}
		{ print }
		sub(/format: date-time$/, "pattern: " pattern) { print }' "$crd" >"$out/crd"
	mv "$out/crd" "$crd"
done

# A chart can read only files in its own folder.
to_chart() {
	folder=$out/$chart/$1
	shift
	mkdir -p "$folder"
	cp "$@" "$folder"
}
to_chart crds "$out/$crds"/*
to_chart controller "$out/config/rbac/controller/role.yaml"
to_chart dispatcher "$out/config/rbac/dispatcher/role.yaml"
to_chart portal "$out/config/portal/role.yaml" config/portal/admission.yaml config/portal/backend_role.yaml \
	config/portal/role_binding.yaml config/portal/service_account.yaml config/portal/services.yaml
to_chart users config/rbac/users/admin.yaml config/rbac/users/edit.yaml config/rbac/users/publisher.yaml config/rbac/users/view.yaml
to_chart admission config/admission/reserved_types.yaml
to_chart flowcontrol config/flowcontrol/leases.yaml
to_chart services config/manager/services.yaml
to_chart monitoring config/monitoring/prometheusrule.yaml config/monitoring/servicemonitor.yaml

if [ "${1:-}" != --check ]; then
	rm -rf $crds $chart
	cp -R "$out/api" "$out/config" "$out/test" .
	exit
fi

stale=
for path in $generated; do
	diff -ru "$path" "$out/$path" || stale="$stale $path"
done
if [ -n "$stale" ]; then
	echo "Out of date:$stale; run: make generate" >&2
	exit 1
fi
