package source

import (
	"time"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/watch"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// recentSeconds is how far before the newest creation an object may still be unknown. Objects are not
// stored in the order of their creation times: admission takes up to 30 s, and API servers' clocks differ.
const recentSeconds = 60

func (t *Tracker) changesListed(k key, o *Object, mode ListMode, now time.Time) {
	createdAt := o.GetCreationTimestamp().Unix()
	t.list.newest = max(t.list.newest, createdAt)
	if !t.selects(o) {
		t.shelf.take(k)
		t.giveUp(k.about(created), k.about(updated))
		return
	}
	old := t.shelf.put(k, o)
	_, known := t.seen[k]
	if known = known || createdAt < t.newest-recentSeconds || t.handled(o); mode != Refill {
		t.noteCreation(k, createdAt, t.list.newest)
	}
	switch compare := mode == Compare; {
	case t.unmade(k.about(created)), compare && !known && t.rule.wants(v1alpha1.ChangeCreated):
		t.add(k.about(created), o, nil, now)
		t.noteCreation(k, createdAt, t.newest)
	case t.unmade(k.about(updated)), compare && known && !t.handled(o) && t.rule.wants(v1alpha1.ChangeUpdated):
		t.add(k.about(updated), o, old, now)
	}
}

func (t *Tracker) changesWatched(k key, what watch.EventType, o *Object, now time.Time) {
	var old frozen
	selected := t.selects(o)
	switch {
	case delivery.Version(o) <= t.listVersion: // the shelf has a later state
	case selected && what != watch.Deleted:
		old = t.shelf.put(k, o)
	default:
		old = t.shelf.take(k)
	}
	if !selected {
		t.giveUp(k.about(created), k.about(updated))
		return
	}
	if what == watch.Deleted {
		t.deleted(k, o, old.thaw(), now)
		return
	}

	_, known := t.seen[k]
	createdAt := o.GetCreationTimestamp().Unix()
	t.newest = max(t.newest, createdAt)
	t.noteCreation(k, createdAt, t.newest)
	switch isNew := what == watch.Added && !known; {
	case isNew && t.rule.wants(v1alpha1.ChangeCreated), t.unmade(k.about(created)):
		t.add(k.about(created), o, nil, now)
	case !t.rule.wants(v1alpha1.ChangeUpdated):
	case isNew:
		t.dirty = true // or a list after a restart would take its next update for its creation
	case what == watch.Modified:
		t.add(k.about(updated), o, old, now)
	}
}

func (t *Tracker) deleted(k key, o, old *Object, now time.Time) {
	delete(t.seen, k)
	t.giveUp(k.about(created), k.about(updated))
	if t.rule.wants(v1alpha1.ChangeDeleted) {
		t.hurry(k.about(updated)) // nothing about an object comes after its end
		t.add(k.about(deleted), o, freeze(old), now)
		t.giveUp(k.about(deleted)) // there is nothing to make it of later
	}
}

func (t *Tracker) selects(o *Object) bool { return t.rule.selector.Matches(labels.Set(o.GetLabels())) }

func (t *Tracker) noteCreation(k key, createdAt, newest int64) {
	if createdAt >= newest-recentSeconds {
		t.seen[k] = createdAt
	}
}

// forgetOldCreations drops the objects that are known by their age alone.
func (t *Tracker) forgetOldCreations() {
	for k, createdAt := range t.seen {
		if createdAt < t.newest-recentSeconds {
			delete(t.seen, k)
		}
	}
}
