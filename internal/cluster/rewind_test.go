package cluster

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	utilnet "k8s.io/apimachinery/pkg/util/net"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	toolscache "k8s.io/client-go/tools/cache"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestOnlyAVersionThatGoesBackEndsTheProcess(t *testing.T) {
	object := func(uid types.UID, version string) *v1alpha1.Webhook {
		return &v1alpha1.Webhook{ObjectMeta: metav1.ObjectMeta{UID: uid, ResourceVersion: version}}
	}
	for later, ends := range map[*v1alpha1.Webhook]bool{
		object("a", "9"): true, object("a", "10"): false, object("a", "11"): false, object("b", "9"): false, object("a", ""): false,
	} {
		synctest.Test(t, func(t *testing.T) {
			var c Cluster
			c.CheckVersion(object("a", "10"), later)
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			if err := c.Watchdog.Run(ctx); (err != nil) != ends {
				t.Errorf("from a at 10 to %s at %q: got %v", later.UID, later.ResourceVersion, err)
			}
		})
	}
}

func TestWatchIsNotResumedAcrossAnOutage(t *testing.T) {
	for name, test := range map[string]struct{ hangs, refuses time.Duration }{
		"prompt": {}, "refused": {refuses: 2 * time.Second}, "hung": {hangs: 20 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			began, outage := time.Now(), test.hangs+test.refuses
			source := relistAfterOutage(&toolscache.ListWatch{WatchFuncWithContext: func(context.Context, metav1.ListOptions) (watch.Interface, error) {
				if time.Sleep(test.hangs); time.Since(began) < test.refuses {
					return nil, syscall.ECONNREFUSED
				}
				return watch.NewFake(), nil
			}})
			_, err := toolscache.ToListerWatcherWithContext(source).WatchWithContext(t.Context(), metav1.ListOptions{ResourceVersion: "7"})
			// After a refused connection client-go tries the same watch again.
			if resumed := err == nil || utilnet.IsConnectionRefused(err); resumed != (outage == 0) || time.Since(began) != outage {
				t.Errorf("%s: got %v after %s", name, err, time.Since(began))
			}
		})
	}
}

func TestWatchIsNotResumedAfterABrokenConnectionThatClientGoRetries(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) == 1 {
			panic(http.ErrAbortHandler)
		}
		w.Header().Set("Content-Type", "application/json")
	}))
	defer server.Close()
	api := kubernetes.NewForConfigOrDie(&rest.Config{Host: server.URL, WrapTransport: noteUnanswered})
	source := toolscache.ToListerWatcherWithContext(relistAfterOutage(&toolscache.ListWatch{WatchFuncWithContext: api.CoreV1().Namespaces().Watch}))

	if _, err := source.WatchWithContext(t.Context(), metav1.ListOptions{ResourceVersion: "7"}); err == nil || requests.Load() != 2 {
		t.Errorf("got %v after %d requests, want an error after 2", err, requests.Load())
	}
	w, err := source.WatchWithContext(t.Context(), metav1.ListOptions{ResourceVersion: "7"})
	if err != nil {
		t.Fatalf("the next watch was answered at once, but gave %v", err)
	}
	w.Stop()
}
