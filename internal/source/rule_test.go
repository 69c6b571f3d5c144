package source

import (
	"fmt"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestCompileSaysWhatIsWrong(t *testing.T) {
	for _, c := range []struct{ spec, reason, message string }{
		{"resource: {apiVersion: v1, kind: Secret}", v1alpha1.ReasonInvalidResource, "Secrets"},
		{"resource: {apiVersion: /v1, kind: Secret}", v1alpha1.ReasonInvalidResource, "Secrets"},
		{"resource: {apiVersion: outhook.dev/v2, kind: Webhook}", v1alpha1.ReasonInvalidResource, "own kinds"},
		{"selector: {matchExpressions: [{key: a, operator: Is}]}", v1alpha1.ReasonInvalidSelector, `spec.selector: "Is"`},
		{"when: object.status.failed >", v1alpha1.ReasonInvalidExpression, "spec.when: line 1, column 23"},
		{"when: size(object)", v1alpha1.ReasonInvalidExpression, "must yield a bool"},
		{"when: event.type == 'a'", v1alpha1.ReasonInvalidExpression, "undeclared reference to 'event'"},
		{"when: 'true'\nevent: {subject: change}", v1alpha1.ReasonInvalidExpression, "spec.event.subject: line 1, column 1: undeclared reference to 'change'"},
		{"event: {tenant: acme}", v1alpha1.ReasonInvalidExpression, "fixed text needs quotes"},
		{"event: {data: '{a: 1'}", v1alpha1.ReasonInvalidExpression, "spec.event.data: line 1"},
	} {
		if _, problem := Compile(parse(t, c.spec)); problem == nil || problem.Reason != c.reason || !strings.Contains(problem.Message, c.message) {
			t.Errorf("%s: got %+v, want %s with %q", c.spec, problem, c.reason, c.message)
		}
	}
}

func TestWhatAnEventHolds(t *testing.T) {
	const reference = `{"apiVersion":"example.com/v1","kind":"Thing","namespace":"other","name":"a","uid":"u"`
	for _, c := range []struct{ event, subject, tenant, data, err string }{
		{event: "", subject: "other/a", data: reference + `}`},
		{event: "subject: object.spec.size, tenant: object.metadata.namespace, data: object.spec", subject: "9007199254740993", tenant: "other", data: `{"size":9007199254740993}`},
		{event: "subject: 'object.?nothing', tenant: 'null', data: object.metadata", data: `{"annotations":{},"name":"a","namespace":"other","uid":"u"}`},
		{event: "subject: object.spec", err: "spec.event.subject: it yielded map, not text"},
		{event: `tenant: "'*'"`, err: "spec.event.tenant: must name one tenant"},
		{event: `subject: "'` + strings.Repeat("a", 257) + `'"`, err: "spec.event.subject: 257 characters"},
		{event: "data: object.big", err: "spec.event.data: 524290 bytes is over the limit"},
	} {
		rule, problem := Compile(parse(t, "when: 'true'", "event: {type: thing, "+c.event+"}"))
		if problem != nil {
			t.Fatal(problem)
		}
		o := &Object{}
		if err := o.UnmarshalJSON([]byte(`{"apiVersion":"example.com/v1","kind":"Thing","spec":{"size":9007199254740993},"metadata":{"namespace":"other",
			"name":"a","uid":"u","managedFields":[{}],"annotations":{"kubectl.kubernetes.io/last-applied-configuration":"{}"}}}`)); err != nil {
			t.Fatal(err)
		}
		o.Object["big"] = strings.Repeat("a", v1alpha1.MaxDataBytes)
		slim(o)
		e, err := rule.newEvent(o, nil, "")
		if c.err != "" || err != nil {
			if err == nil || c.err == "" || !strings.Contains(err.Error(), c.err) {
				t.Errorf("%.60s: got error %v, want %q", c.event, err, c.err)
			}
		} else if e.Subject != c.subject || e.Tenant != c.tenant || string(e.Data) != c.data || e.Source != "/namespaces/shop/webhooksources/things" {
			t.Errorf("%s: got %+v with data %s", c.event, e, e.Data)
		}
	}
}

// Checkpoints and receivers hold these, so a release that changed one would repeat events.
func TestKeysDigestsAndIDsNeverChange(t *testing.T) {
	r := newRig(t).create(whenBad, eventTold).start()
	r.set("a", "bad")
	r.save()
	checkpoint := r.source.Status.Checkpoints[0]
	if got, want := checkpoint.Digest+" "+checkpoint.Seen+" "+r.published[0].ID, "3kuufyl2xbw73hxeo4xh vTxRd06MViw= evt_ptfcx5voh4sahzyfg4x4"; got != want {
		t.Errorf("under when: got %s, want %s", got, want)
	}
	r = newRig(t).create(allChanges, eventChanged).start()
	r.set("a", "1")
	r.set("a", "2")
	if got, want := r.source.Status.Checkpoints[0].Digest+" "+r.published[0].ID+" "+r.published[1].ID, "32yjhaglhtp5mudrhkxy evt_bm4puhvmyjmi2bfbpuuo evt_nxqasqrtxmf5x5tgk64y"; got != want {
		t.Errorf("under changes: got %s, want %s", got, want)
	}
}

func TestObjectsAreKeptOnlyWhereTheyAreNeeded(t *testing.T) {
	for spec, kept := range map[string]bool{
		whenBad + "\nevent: {type: thing, data: object}": false,
		whenBad + "\n" + eventTold:                       true,
		"changes: [Created, Updated]\nevent: {type: a}":  false,
		"changes: [Deleted]\nevent: {type: a}":           true,
	} {
		r := newRig(t).create(spec).start()
		r.set("a", strings.Repeat("a", 100_000))
		if bytes := r.tracker.Bytes(); bytes > 100_000 != kept {
			t.Errorf("%s: holds %d bytes", spec, bytes)
		}
		if r.delete("a"); r.tracker.Bytes() > 1000 {
			t.Errorf("%s: holds %d bytes of a deleted object", spec, r.tracker.Bytes())
		}
	}
	if frozen(nil).thaw() != nil || content(freeze(&unstructured.Unstructured{Object: map[string]any{"kind": "Thing"}}).thaw())["kind"] != "Thing" {
		t.Error("an object does not come back as it was kept")
	}
}

func TestTheLargestSourceLetsGoWhenMemoryRunsOut(t *testing.T) {
	memory := &Memory{Limit: 100}
	a, b, c := memory.Share(2), memory.Share(1), memory.Share(1)
	for i, step := range []struct {
		share   *Share
		tracker int
		bytes   int64
		fits    bool
	}{
		{a, 0, 45, true}, {a, 1, 6, false}, // over half
		{a, 0, 40, true}, {b, 0, 40, true}, {c, 0, 30, true}, {b, 0, 41, true}, {a, 0, 40, false},
		{c, 0, 39, false},             // far over, as a has not let go yet
		{memory.Share(1), 0, 1, true}, // but that stops no small one
		{a, 0, 0, true}, {c, 0, 39, true},
	} {
		if fits := step.share.Resize(step.tracker, step.bytes); fits != step.fits {
			t.Errorf("step %d: fits is %t", i, fits)
		}
	}
	if b.Close(); memory.used != 46 {
		t.Errorf("%d bytes are in use, want 46", memory.used)
	}
}

func TestTheDigestOfASelectorIsTheSameEachTime(t *testing.T) {
	var labels []string
	for i := range 14 {
		labels = append(labels, fmt.Sprintf("k%d: v", i))
	}
	s := parse(t, whenBad, "selector: {matchLabels: {"+strings.Join(labels, ",")+
		"}, matchExpressions: [{key: k5x, operator: Exists}, {key: k5x, operator: NotIn, values: [a]}]}")
	digests := map[string]bool{}
	for range 50 {
		rule, _ := Compile(s)
		digests[rule.digest()] = true
	}
	if len(digests) != 1 {
		t.Errorf("it has %d digests", len(digests))
	}
}
