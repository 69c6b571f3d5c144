package fanout

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"
)

var errTooLate = errors.New("earlier writes are taking too long")

// GroupCommit lets concurrent requests share a write: what arrives while one group is under way forms
// the next. A request that comes alone does not wait.
type GroupCommit[T any] struct {
	// MaxCount and MaxBytes bound a group. A part that exceeds them is a group by itself.
	MaxCount, MaxBytes int
	// MaxWait is how long a part may wait for its group to begin.
	MaxWait time.Duration
	// Write stores one group at a time. Its error goes to each part that it has not given an Err.
	// follows is whether the previous group has only just ended, and without such an error.
	Write func(group []*Part[T], follows bool) error

	mu      sync.Mutex
	waiting []*Part[T]
	running bool
}

// Part is one request's part of a group.
type Part[T any] struct {
	Value T
	Err   error

	count, bytes int
	deadline     time.Time
	done         chan error
}

// Commit returns once a value has been written. If ctx ends first, it may still be.
func (g *GroupCommit[T]) Commit(ctx context.Context, value T, count, bytes int) error {
	p := &Part[T]{Value: value, count: count, bytes: bytes, deadline: time.Now().Add(g.MaxWait), done: make(chan error, 1)}
	g.mu.Lock()
	g.waiting = append(g.waiting, p)
	if !g.running {
		g.running = true
		go g.run()
	}
	g.mu.Unlock()
	select {
	case err := <-p.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g *GroupCommit[T]) run() {
	for group, follows := g.take(), false; group != nil; group = g.take() {
		err := g.Write(group, follows)
		follows = err == nil
		for _, p := range group {
			p.done <- cmp.Or(p.Err, err)
		}
	}
}

func (g *GroupCommit[T]) take() (group []*Part[T]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for count, bytes, now := 0, 0, time.Now(); len(g.waiting) > 0; g.waiting[0], g.waiting = nil, g.waiting[1:] {
		p := g.waiting[0]
		if now.After(p.deadline) {
			p.done <- errTooLate
			continue
		}
		if count, bytes = count+p.count, bytes+p.bytes; group != nil && (count > g.MaxCount || bytes > g.MaxBytes) {
			break
		}
		group = append(group, p)
	}
	g.running = group != nil
	return group
}
