package fanout

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestWhatArrivesDuringAWriteFormsTheNextGroup(t *testing.T) {
	for name, c := range map[string]struct {
		// Each word is a request that comes a millisecond after the last. Its length is its bytes. A write
		// takes a second, fails as a whole for an X, and for that part alone for an x.
		requests, groups, failed string
	}{
		"up to the count":             {"a b c d e", "a +bcd +e", ""},
		"up to the bytes":             {"a bbb cc d", "a +bbb +ccd", ""},
		"a large part goes alone":     {"a bbbbb c", "a +bbbbb +c", ""},
		"a failed write fails all":    {"a b X c d", "a +bXc d", "bXc"},
		"a failed part fails no more": {"a b x c d", "a +bxc +d", "x"},
		"a late part is not written":  {"a bbbb cccc d", "a +bbbb +cccc", "d"},
	} {
		synctest.Test(t, func(t *testing.T) {
			var groups, failed string
			g := GroupCommit[string]{MaxCount: 3, MaxBytes: 4, MaxWait: 2500 * time.Millisecond}
			g.Write = func(group []*Part[string], follows bool) (err error) {
				groups += map[bool]string{false: " ", true: " +"}[follows]
				for _, p := range group {
					switch groups += p.Value; p.Value {
					case "X":
						err = errors.New("all")
					case "x":
						p.Err = errors.New("one")
					}
				}
				time.Sleep(time.Second)
				return err
			}
			requests := strings.Fields(c.requests)
			answers := make([]chan error, len(requests))
			for i, value := range requests {
				answers[i] = make(chan error)
				go func() { answers[i] <- g.Commit(t.Context(), value, 1, len(value)) }()
				time.Sleep(time.Millisecond)
			}
			for i, answer := range answers {
				if <-answer != nil {
					failed += requests[i]
				}
			}
			if got, want := fmt.Sprint(groups, "; ", failed), fmt.Sprint(" ", c.groups, "; ", c.failed); got != want {
				t.Errorf("%s: got %q, want %q", name, got, want)
			}
		})
	}
}

func TestAGroupThatFormsAfterAWriteDoesNotFollowIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var followed []bool
		// The interval holds the committer between two groups, as a busy machine can at any time.
		g := GroupCommit[string]{MaxCount: minLingering, MaxWait: time.Minute, Interval: 2 * time.Second}
		g.Write = func(_ []*Part[string], follows bool) error {
			followed = append(followed, follows)
			time.Sleep(time.Second)
			return nil
		}
		commit := func() {
			if err := g.Commit(t.Context(), "", 1, 0); err != nil {
				t.Error(err)
			}
		}
		var requests sync.WaitGroup
		for range 1 + minLingering {
			requests.Go(commit)
			synctest.Wait()
		}
		requests.Wait()
		commit()
		if want := []bool{false, true, false}; !slices.Equal(followed, want) {
			t.Errorf("got %v, want %v", followed, want)
		}
	})
}
