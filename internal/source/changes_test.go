package source

import (
	"fmt"
	"testing"
	"time"
)

const (
	allChanges   = "changes: [Created, Updated, Deleted]"
	eventChanged = `event: {type: thing, data: "change + ' ' + object.metadata.name + ' ' + (oldObject == null ? '-' : oldObject.state) + '>' + object.state"}`
)

func TestOnlyTheChangesThatAreAskedForArePublished(t *testing.T) {
	for changes, want := range map[string][]string{
		allChanges:           {"Updated old 1>2", "Created a ->1", "Updated a 1>2", "Deleted a 2>2"},
		"changes: [Created]": {"Created a ->1"},
		"changes: [Updated]": {"Updated old 1>2", "Updated a 1>2"},
		"changes: [Deleted]": {"Deleted a 2>2"},
	} {
		r := newRig(t)
		r.set("old", "1")
		r.create(changes, eventChanged).start()
		r.set("old", "2")
		r.set("a", "1")
		r.set("a", "2")
		r.delete("a")
		r.want(want...)
	}
}

func TestGainingOrLosingALabelIsNoCreationOrDeletion(t *testing.T) {
	r := newRig(t).create(allChanges, eventChanged, "selector: {matchLabels: {team: shop}}").start()
	r.set("a", "1")
	r.set("a", "2", "team=shop")
	r.set("a", "3")
	r.list(Compare)
	r.delete("a")
	r.want("Updated a ->2")

	r.set("b", "1")
	r.unwatched(func() { r.set("b", "2", "team=shop") })
	r.list(Compare)
	r.want("Updated b ->2")
}

func TestChangesDuringARestartAreReplayedWhileTheAPIServerHasThem(t *testing.T) {
	for _, c := range []struct {
		name      string
		compacted bool
		want      []string
	}{
		{"replayed", false, []string{"Updated recent ->2", "Updated old ->2", "Updated old ->3", "Deleted gone ->1", "Created new ->1", "Updated new ->2"}},
		{"compared", true, []string{"Created new ->2", "Updated old ->3", "Updated recent ->2"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t)
			for _, name := range []string{"old", "gone", "still"} {
				r.set(name, "1")
			}
			r.wait(time.Hour)
			r.create(allChanges, eventChanged).start()
			r.set("recent", "1")
			r.want("Created recent ->1")
			r.stop()
			if remembered := len(decodeKeys(r.source.Status.Checkpoints[0].Seen)); remembered != 1 {
				t.Errorf("the checkpoint has %d objects, want only the recent one", remembered)
			}

			r.set("recent", "2")
			r.set("old", "2")
			r.set("old", "3")
			r.delete("gone")
			r.set("new", "1")
			r.set("new", "2")
			if c.compacted {
				r.compacted = r.version
			}
			r.start().want(c.want...)

			r.set("old", "4")
			r.list(Compare)
			r.stop()
			r.start().want("Updated old 3>4")
			r.wantNoRepeats()
		})
	}
}

func TestARelistShowsWhatALostWatchDidNot(t *testing.T) {
	r := newRig(t)
	r.set("gone", "1")
	r.set("changed", "1")
	r.set("replaced", "1")
	r.create(allChanges, eventChanged).start()
	r.unwatched(func() {
		r.delete("gone")
		r.set("changed", "2")
		r.set("new", "1")
		r.delete("replaced")
		r.set("replaced", "2")
	})
	// This list breaks off.
	r.tracker.BeginList(Compare)
	for _, name := range []string{"changed", "new"} {
		r.tracker.Listed(r.objects[name].DeepCopy(), r.now)
		r.flush()
	}
	r.wait(time.Hour)
	r.save()
	r.list(Compare)
	r.want("Updated changed 1>2", "Created new ->1", "Deleted replaced 1>1", "Created replaced ->2", "Deleted gone 1>1")
	r.wantNoRepeats()
}

func TestChangesThatACrashLeftUnrecordedKeepTheirIDs(t *testing.T) {
	r := newRig(t).create(allChanges, eventChanged).start()
	r.set("a", "1")
	r.set("a", "2")
	r.delete("a")
	r.crash()
	r.start().want("Created a ->1", "Updated a 1>2", "Deleted a 2>2")
}

func TestACheckpointIsDueOnceTheVersionHasPassedAPublishedChange(t *testing.T) {
	r := newRig(t).create(allChanges, eventChanged).start()
	r.set("a", "1")
	r.unwatched(func() { r.set("a", "2") })
	r.hear()
	r.flush()
	r.save()
	r.tracker.Advance(r.version)
	r.stop()
	r.start().wantNoRepeats()
}

func TestFrequentUpdatesAreMergedAndComeBeforeTheDeletion(t *testing.T) {
	r := newRig(t)
	r.set("a", "0")
	r.create(allChanges, eventChanged).start()
	var want []string
	for i := range 50 {
		if r.set("a", fmt.Sprint(i+1)); i < flapBurst {
			want = append(want, fmt.Sprintf("Updated a %d>%d", i, i+1))
		}
	}
	r.wait(flapInterval)
	r.want(append(want, "Updated a 10>50")...)

	r.set("a", "51")
	r.stop()
	r.start().want("Updated a ->51")

	for i := range flapBurst + 5 {
		r.set("a", fmt.Sprint(52+i))
	}
	r.unread = nil
	r.delete("a")
	r.want("Updated a 60>66", "Deleted a 66>66")
}

func TestACreationThatCannotBeToldOfWaitsForTheMend(t *testing.T) {
	r := newRig(t).create(allChanges, "event: {type: thing, data: object.missing}").start()
	r.set("a", "1")
	r.set("a", "2")
	r.edit(allChanges, eventChanged)
	r.want("Created a ->2")
}

func TestADeletionThatCannotBeToldOfIsCountedAndStalls(t *testing.T) {
	r := newRig(t).create("changes: [Deleted]", "event: {type: thing, data: object.metadata.labels.team}").start()
	r.set("a", "1", "other=x")
	r.delete("a")
	if problem, _ := r.tracker.Health(); problem == nil || r.tracker.TakeStats().Failed != 1 {
		t.Errorf("the problem is %v", problem)
	}
	r.set("b", "1", "team=shop")
	r.delete("b")
	if problem, _ := r.tracker.Health(); problem != nil {
		t.Error(problem)
	}
	r.want("shop")
}

func TestAStopWhileAChangeIsBeingPublishedLosesNoLaterOne(t *testing.T) {
	r := newRig(t).create(allChanges, eventChanged).start()
	stopDuring := func(name, state string) {
		r.unwatched(func() { r.set(name, state) })
		r.hear()
		r.tracker.Next(r.now)
		r.stop()
	}
	stopDuring("brief", "1")
	r.delete("brief")
	r.start().want("Created brief ->1", "Deleted brief ->1")

	r.set("a", "0")
	stopDuring("a", "1")
	r.set("a", "2")
	r.start().want("Created a ->0", "Updated a ->1", "Updated a ->2")
}

func TestObjectsThatAreNotSelectedAreForgotten(t *testing.T) {
	r := newRig(t).create(allChanges, eventChanged, "selector: {matchLabels: {team: shop}}").start()
	for i := range 200 {
		r.set(fmt.Sprint(i), "1")
		r.wait(10 * time.Second)
	}
	if len(r.tracker.seen) > 2*recentSeconds/10 {
		t.Errorf("%d objects are remembered", len(r.tracker.seen))
	}
}

func TestARefillThatBrokeOffRepeatsNoDeletion(t *testing.T) {
	r := newRig(t)
	r.set("a", "1")
	r.create(allChanges, eventChanged).start().stop()
	r.tracker = r.rule.NewTracker(r.source.Status.Checkpoints[0])
	r.tracker.BeginList(Refill)
	r.tracker.Listed(r.objects["a"].DeepCopy(), r.now)
	r.unwatched(func() { r.delete("a") })
	r.list(Refill)
	r.watch()
	r.list(Compare)
	r.want("Deleted a ->1")
	r.wantNoRepeats()
}
