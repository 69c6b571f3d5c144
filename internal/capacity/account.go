package capacity

import (
	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// account is what one Webhook name holds.
type account struct {
	webhook  *v1alpha1.Webhook // nil while there is none
	totals   totals
	finished map[*Entry]struct{}
	lastAttempts

	// stuck are the retries that no success of the endpoint has followed, and stuckUsage is their sum.
	stuck      map[*Entry]struct{}
	stuckUsage Usage
}

// SetWebhook takes in a Webhook from the cache.
func (l *Ledger) SetWebhook(w *v1alpha1.Webhook) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.edit(keyOf(w), func(a *account) {
		if a.webhook != nil && a.webhook.UID != w.UID {
			a.lastAttempts = lastAttempts{}
		}
		if a.webhook == nil || a.webhook.UID != w.UID {
			// Stats also count the failures of rejected events, so they only give the starting value.
			// From then on, noteAttempt learns of failures from the deliveries.
			a.noteFailure(w.Status.Stats.LastFailureTime.Time(), w.Status.Stats.LastFailureTime.Time())
		}
		a.webhook = w
		a.noteSuccess(w.Status.Stats.LastSuccessTime.Time())
	})
}

// RemoveWebhook takes out a Webhook that has been deleted.
func (l *Ledger) RemoveWebhook(w *v1alpha1.Webhook) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.edit(keyOf(w), func(a *account) { a.webhook, a.lastAttempts = nil, lastAttempts{} })
}

// edit changes an account, and keeps the totals of kept dead letters in step with it.
func (l *Ledger) edit(key types.NamespacedName, change func(*account)) {
	a := l.accounts[key]
	if a == nil {
		a = &account{finished: map[*Entry]struct{}{}, stuck: map[*Entry]struct{}{}}
		l.accounts[key] = a
	}
	change(a)
	gained := a.kept().Minus(a.totals.kept)
	a.totals.kept = a.kept()
	l.cluster.kept = l.cluster.kept.Plus(gained)
	if namespace := l.namespaces[key.Namespace]; namespace != nil {
		namespace.kept = namespace.kept.Plus(gained)
	}
	if a.webhook == nil && a.totals.all.Objects == 0 {
		delete(l.accounts, key)
	}
}

// account returns a Webhook's account, to be read.
func (l *Ledger) account(w *v1alpha1.Webhook) *account {
	if a := l.accounts[keyOf(w)]; a != nil {
		return a
	}
	return &account{}
}

// book adds an entry or, with a sign of -1, takes it out.
func (a *account) book(r *Entry, sign int64) {
	a.totals.add(&r.totals, sign)
	switch d := r.Delivery; {
	case sign < 0:
		delete(a.finished, r)
		a.unstick(r)
	case d == nil:
	case d.Status.Phase.Finished() || delivery.IsCopy(d):
		if d.DeletionTimestamp == nil {
			a.finished[r] = struct{}{}
		}
	case d.Status.Phase == v1alpha1.PhaseRetrying && !delivery.Replayed(d) && !delivery.Rejected(d, a.lastSuccess):
		a.stuck[r], a.stuckUsage = struct{}{}, a.stuckUsage.Plus(r.Usage)
	}
}

func (a *account) unstick(r *Entry) {
	if _, stuck := a.stuck[r]; stuck {
		delete(a.stuck, r)
		a.stuckUsage = a.stuckUsage.Minus(r.Usage)
	}
}

// backlog returns what waits for the endpoint, and so counts against limits.backlog.
func (a *account) backlog() Usage { return a.totals.untried.Plus(a.stuckUsage) }

// kept returns the dead letters that may never be pruned.
func (a *account) kept() Usage {
	if KeepsDeadLetters(a.webhook) {
		return a.totals.deadLetters
	}
	return Usage{}
}

func keyOf(w *v1alpha1.Webhook) types.NamespacedName {
	return types.NamespacedName{Namespace: w.Namespace, Name: w.Name}
}
