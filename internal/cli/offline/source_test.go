package offline

import (
	"fmt"
	"strings"
	"testing"
)

func TestSourcesShowTheirEventsWithoutACluster(t *testing.T) {
	const (
		jobs   = "resource: {apiVersion: batch/v1, kind: Job}, "
		failed = "when: object.status.failed > 0, "
		job    = "{apiVersion: batch/v1, kind: Job, metadata: {name: nightly}, status: {failed: 2}}"
	)
	for _, c := range []struct{ spec, object, want string }{
		{failed + "event: {type: a, data: object.status.failed + 1}", job, "nightly 3"},
		{"changes: [Deleted], event: {type: a, data: change}", job, `nightly "Deleted"`},
		{failed + "event: {type: a}", strings.Replace(job, "2", "0", 1), `makes no event of Job "nightly": spec.when is false`},
		{failed + "event: {type: a}", strings.Replace(job, "failed", "active", 1), "counts as false: no such key: failed"},
		{failed + "selector: {matchLabels: {a: b}}, event: {type: a}", job, "spec.selector does not match"},
		{failed + "event: {type: a, tenant: object.spec}", job, "spec.event.tenant: no such key: spec"},
		{"when: objct, event: {type: a}", "", "spec.when: line 1, column 1"},
		{"event: {type: a}", "", "exactly one of when and changes"},
	} {
		objects := Objects{Namespace: "shop"}
		manifests := "---\n{apiVersion: outhook.dev/v1alpha1, kind: WebhookSource, metadata: {name: jobs}, spec: {" + jobs + c.spec + "}}\n---\n" + c.object
		got := fmt.Sprint(objects.Read(t.Context(), []byte(manifests)))
		events, passedOver, err := objects.SourceEvents()
		for _, e := range events {
			got += fmt.Sprintf("%s %s", e.Subject, e.Data)
		}
		if got += fmt.Sprint(passedOver, err); !strings.Contains(got, c.want) {
			t.Errorf("{%s}: got %s, want %s", c.spec, got, c.want)
		}
	}
}
