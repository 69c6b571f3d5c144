package database

import (
	"fmt"
	"testing"

	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/fanout"
)

// A vacuum that finds waiting empty makes every index seem free to the planner, until the next one.
func TestABacklogAfterAQuietTimeIsNotReadInFull(t *testing.T) {
	const backlog = 100_000
	l := generateLog(t, 200)
	fill := fmt.Sprintf(`INSERT INTO outhook.waiting (id, event, queued, due, name_key, subject_key, bytes, bucket, filter_pending, phase, namespace, webhook, webhook_uid, name)
		SELECT n, n, n, n %% 2 * n, n, n %% 1000, 1, 0, false, 'Pending', 'shop', CASE WHEN n > %d THEN 'quiet' ELSE 'busy' END, 'uid', 'a'
		FROM generate_series(1, %[1]d + 2) n`, backlog)
	for _, statement := range []string{fill, `DELETE FROM outhook.waiting`, `VACUUM ANALYZE outhook.waiting`, fill} {
		l.run(statement)
	}
	l.must(l.createPartitions(t.Context()))
	l.run(`INSERT INTO outhook.event_ids VALUES (outhook.now_micros(), 0, 0, 'digest', '{1}')`)
	feedOf := func(name string) *feed {
		return &feed{term: &Feeds{ctx: t.Context()}, store: l.Store, webhook: types.NamespacedName{Namespace: "shop", Name: name}}
	}
	pagesRead := func() (n int64) {
		l.run(`SELECT pg_stat_force_next_flush()`)
		l.must(l.pool.QueryRow(t.Context(),
			`SELECT heap_blks_read + heap_blks_hit + idx_blks_read + idx_blks_hit FROM pg_statio_user_tables WHERE relname = 'waiting'`).Scan(&n))
		return n
	}

	for what, work := range map[string]func() error{
		"recording": func() error {
			return l.exec(t.Context(), `SELECT outhook.record('{500}', '{0}', '{1}', '{Failed}', '{GaveUp}', '{a}', '{501}', '{0}', '{1}', '{Retrying}', '{1}', '{f}', '{f}', '{a}')`)
		},
		"finding a repeat": func() error {
			_, err := l.markRepeats(t.Context(), []*incoming{{Publication: &fanout.Publication{Digest: "digest"}}})
			return err
		},
		"loading by id": func() error {
			_, _, err := l.loadRows(t.Context(), []int64{7, 9}, false)
			return err
		},
		"reading beside another's backlog": func() error {
			_, _, err := feedOf("quiet").scan("", 2*backlog, 10)
			return err
		},
		"reading a subject": func() error {
			f := feedOf("busy")
			f.cursor, f.ordering = backlog, v1alpha1.OrderingPerSubject
			rows, err := f.groupRows([]int64{7}, []int64{backlog - 40_000}, []int64{30})
			if err == nil && len(rows[7]) != 30 {
				err = fmt.Errorf("got %d rows, want 30", len(rows[7]))
			}
			return err
		},
		"probing": func() error {
			return feedOf("absent").readProbe(2 * backlog)
		},
		"hastening retries": func() error {
			f := feedOf("quiet")
			f.review.cause.ends = true
			return f.reviewPage(timestamp(2).Time())
		},
	} {
		before := pagesRead()
		if err := work(); err != nil {
			t.Errorf("%s: %v", what, err)
		} else if read := pagesRead() - before; read == 0 || read > 150 {
			t.Errorf("%s read %d pages", what, read)
		}
	}
}
