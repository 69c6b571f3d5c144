package source

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"outhook.dev/outhook/api/v1alpha1"
)

const (
	whenBad   = `when: object.state.startsWith("bad")`
	eventTold = "event: {type: thing, " + told + "}"
)

func TestAnEventIsPublishedEachTimeTheConditionBecomesTrue(t *testing.T) {
	r := newRig(t)
	r.set("old", "bad")
	r.create(whenBad, eventTold).start()
	r.set("old", "bad still")
	r.want()

	r.set("a", "good")
	r.set("a", "bad")
	r.set("a", "bad still")
	r.set("a", "good")
	r.set("a", "bad again")
	r.set("b", "bad")
	r.delete("b")
	r.set("b", "bad")
	r.want("a good>bad", "a good>bad again", "b ->bad", "b ->bad")
}

func TestALateStartAnnouncesWhatWasCreatedSince(t *testing.T) {
	r := newRig(t)
	r.set("before", "bad")
	r.create(whenBad, eventTold)
	r.wait(time.Hour)
	r.set("after", "bad")
	r.start().want("after ->bad")
}

func TestARestartAnnouncesOnlyWhatBecameTrueAndStillIs(t *testing.T) {
	r := newRig(t).create(whenBad, eventTold).start()
	for _, name := range []string{"told", "changed"} {
		r.set(name, "bad")
	}
	r.set("new", "good")
	r.want("told ->bad", "changed ->bad")
	r.stop()
	r.set("changed", "bad still")
	r.set("new", "bad")
	r.set("passing", "bad")
	r.set("passing", "good")
	r.start().want("new ->bad")
	r.list(Compare)
	r.stop()
	r.start().want()
	r.wantNoRepeats()
}

func TestAnEventThatACrashLeftUnrecordedKeepsItsID(t *testing.T) {
	r := newRig(t).create(whenBad, eventTold).start()
	r.set("a", "bad")
	r.crash()
	r.set("a", "bad still")
	r.start().want("a ->bad")
	if len(r.published) != 2 {
		t.Errorf("handed out %d times, want twice", len(r.published))
	}

	t.Log("and the next one gets another")
	r.set("b", "bad")
	r.crash()
	r.set("b", "good")
	r.start()
	r.set("b", "bad again")
	r.want("b ->bad", "b good>bad again")
}

func TestAnEventThatWaitsForRoomSurvivesAStopWithItsOwnID(t *testing.T) {
	for _, handedOut := range []bool{true, false} {
		r := newRig(t).create(whenBad, eventTold).start()
		r.set("a", "bad")
		r.set("a", "good")
		r.unwatched(func() { r.set("a", "bad again") })
		r.hear()
		var id string
		if handedOut {
			id = r.tracker.Next(r.now).ID
		}
		r.stop()
		r.start().want("a ->bad", "a ->bad again")
		if handedOut && r.published[1].ID != id {
			t.Errorf("the id is %s, and was %s", r.published[1].ID, id)
		}
	}
}

func TestACheckpointFromAVersionThatWasUndoneHidesNothing(t *testing.T) {
	r := newRig(t).create(whenBad, eventTold).start()
	r.stop()
	r.source.Status.Checkpoints[0].Version = 1000
	r.set("a", "bad")
	r.start().want("a ->bad")
}

func TestAnEventOfAComparisonIsHeldBackLikeAnyOther(t *testing.T) {
	const whenChanged = "when: oldObject != null && oldObject.state != object.state"
	r := newRig(t).create(whenChanged, "event: {type: thing, data: object.missing}").start()
	r.set("a", "1")
	r.set("a", "2")
	r.edit(whenChanged, eventTold)
	r.want("a ->2")

	t.Log("but is never made of a later state")
	const whenBecameBad = `when: oldObject != null && oldObject.state != "bad" && object.state == "bad"`
	r = newRig(t).create(whenBecameBad, "event: {type: thing, tenant: object.metadata.labels.team, "+told+"}").start()
	r.set("a", "good", "x=y")
	r.set("a", "bad", "x=y")
	r.set("a", "good", "team=a")
	r.want()
	for range flapBurst + 1 {
		r.set("a", "bad", "team=a")
		r.set("a", "good", "team=a")
	}
	r.unread = nil
	r.stop()
	r.start().want()
}

func TestAConditionOnOldObjectBecomesTrueWithEachSuchChange(t *testing.T) {
	for _, c := range []struct {
		when string
		want []string
	}{
		{`oldObject != null && oldObject.state != object.state`, []string{"a good>bad", "a bad>bad still"}},
		{`oldObject.state != object.state`, []string{"a good>bad", "a bad>bad still"}},
		{`object.state.startsWith("bad") && !oldObject.?state.orValue("").startsWith("bad")`, []string{"a good>bad"}},
		{`object.state.startsWith("bad") && oldObject != null`, []string{"a good>bad"}},
	} {
		r := newRig(t).create(fmt.Sprintf("when: %q", c.when), eventTold).start()
		for _, state := range []string{"good", "bad", "bad", "bad still"} {
			r.set("a", state)
		}
		r.stop()
		r.set("a", "bad still")
		r.start().want(c.want...)
		if _, note := r.tracker.Health(); note != "" {
			t.Errorf("%s: %s", c.when, note)
		}
	}
}

func TestAConditionThatFailsIsFalseAndSaysSo(t *testing.T) {
	r := newRig(t).create(`when: object.metadata.labels.alert == "on"`, eventTold).start()
	r.set("a", "x", "other=on")
	if problem, note := r.tracker.Health(); problem != nil || !strings.Contains(note, "Thing a: no such key: alert") {
		t.Errorf("health is %v, %q", problem, note)
	}
	r.set("a", "y", "alert=on")
	r.want("a x>y")
}

func TestAFlappingObjectIsSlowedDownAndItsLastEventArrives(t *testing.T) {
	r := newRig(t).create(whenBad, "event: {type: thing, data: object.state}").start()
	var want []string
	for i := range 100 {
		r.set("a", "good")
		r.set("a", fmt.Sprint("bad ", i))
		if i < flapBurst {
			want = append(want, fmt.Sprint("bad ", i))
		}
	}
	r.set("other", "bad too")
	r.want(append(want, "bad too")...)
	r.wait(flapInterval - time.Second)
	r.want()
	r.wait(time.Second)
	r.want("bad 99")
	if stats := r.tracker.TakeStats(); stats.Published != 12 || stats.Suppressed != 89 {
		t.Errorf("stats are %+v", stats)
	}

	t.Log("and one that is held back outlives the controller")
	r.set("a", "good")
	r.set("a", "bad last")
	r.stop()
	r.want()
	r.start().want("bad last")
}

func TestAnEventThatCannotBeMadeWaitsForTheMend(t *testing.T) {
	r := newRig(t).create(whenBad, `event: {type: thing, tenant: object.metadata.labels.team, `+told+`}`).start()
	r.set("unlabelled", "bad", "x=y")
	r.set("gone", "bad", "x=y")
	r.set("labelled later", "bad", "x=y")
	r.set("fine", "bad", "team=a")
	r.want("fine ->bad")
	if problem, _ := r.tracker.Health(); problem == nil || !strings.Contains(problem.Message, "spec.event.tenant: no such key: team") {
		t.Errorf("the problem is %v", problem)
	}
	r.set("labelled later", "bad still", "team=b")
	r.delete("gone")
	r.want("labelled later bad>bad still")
	if failed := r.tracker.TakeStats().Failed; failed != 1 {
		t.Errorf("%d failed, want 1", failed)
	}

	r.edit(whenBad, eventTold)
	r.want("unlabelled ->bad")
	if problem, note := r.tracker.Health(); problem != nil || note != "" {
		t.Errorf("health is %v, %q", problem, note)
	}
}

func TestAnotherConditionStartsAfresh(t *testing.T) {
	r := newRig(t).create(whenBad, eventTold).start()
	r.set("a", "bad")
	r.set("b", "worse")
	r.edit(`when: object.state == "worse"`, eventTold)
	r.set("a", "worse")
	r.want("a ->bad", "a bad>worse")
}

// room is what a checkpoint holds under manyNamespaces.
const room = v1alpha1.MaxRemembered / 32

func manyNamespaces() string {
	var namespaces []string
	for i := range 32 {
		namespaces = append(namespaces, fmt.Sprint("n", i))
	}
	return "namespaces: [" + strings.Join(namespaces, ",") + "]"
}

func TestEventsThatTheCheckpointCannotHoldAreCounted(t *testing.T) {
	r := newRig(t).create(whenBad, "event: {type: thing, data: object.missing}", manyNamespaces()).start()
	for i := range room + 10 {
		r.set(fmt.Sprint(i), "bad")
	}
	failed := r.tracker.TakeStats().Failed
	if r.edit(whenBad, eventTold, manyNamespaces()); len(r.unread) != room || failed != 10 {
		t.Errorf("%d were published and %d failed, want %d and 10", len(r.unread), failed, room)
	}
}

func TestTheCheckpointIsCappedAndStillRepeatsNoUnchangedObject(t *testing.T) {
	r := newRig(t)
	for i := range room + 10 {
		r.set(fmt.Sprint(i), "bad")
	}
	r.create(whenBad, eventTold, manyNamespaces()).start()
	if _, note := r.tracker.Health(); !strings.Contains(note, "than the 625 that fit") {
		t.Errorf("the note is %q", note)
	}
	r.stop()
	if kept := len(decodeKeys(r.source.Status.Checkpoints[0].Seen)); kept != room {
		t.Errorf("the checkpoint has %d objects, want %d", kept, room)
	}
	r.set(fmt.Sprint(room), "bad still") // among the last to change, so it is remembered
	r.start().want()
}

func TestTheLargestCheckpointFitsItsSchema(t *testing.T) {
	if size := len(encodeKeys(make([]key, v1alpha1.MaxRemembered))); size != 213336 {
		t.Errorf("it takes %d bytes", size)
	}
}

// The objects only ever get worse, as a Job does, so each must be told of exactly once.
func TestNoOrderOfCrashesLosesOrRepeatsAnEvent(t *testing.T) {
	rapid.Check(t, func(c *rapid.T) {
		r := newRig(t).create(whenBad, "event: {type: thing, data: object.metadata.name}").start()
		bad := map[string]bool{}
		for range rapid.IntRange(1, 40).Draw(c, "steps") {
			name := fmt.Sprint(rapid.IntRange(0, 5).Draw(c, "object"))
			switch step := rapid.SampledFrom([]string{"touch", "fail", "crash", "save", "relist"}).Draw(c, "step"); {
			case step == "fail" || step == "touch" && bad[name]:
				bad[name] = true
				r.set(name, "bad")
			case step == "touch":
				r.set(name, "good")
			case r.tracker == nil:
				r.start()
			case step == "crash":
				r.crash()
			case step == "save":
				r.save()
			default:
				r.list(Compare)
			}
		}
		r.start()
		for _, name := range r.unread {
			if !bad[name] {
				c.Fatalf("%s is told of too often in %q", name, r.unread)
			}
			delete(bad, name)
		}
		if len(bad) > 0 {
			c.Fatalf("%v were never told of", bad)
		}
	})
}
