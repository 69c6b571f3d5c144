package database

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/retention"
)

// dropTimeout allows for copying a day's backlog out of a partition.
const dropTimeout = 30 * time.Minute

// keepHouse applies the retention, and updates what the metrics say of ages and sizes.
func (s *Store) keepHouse(ctx context.Context) {
	for interval := time.Second; pause(ctx, interval, nil); {
		if !s.link.ours.Load() {
			continue
		}
		interval = min(s.partitionSpan()/4, 15*time.Second)
		// Each step is tried whatever becomes of the others: on a full disk, dropping is the way out.
		for _, step := range []func(context.Context) error{s.dropExpired, s.endAllTooOld, s.findOldest, s.measure} {
			if err := step(ctx); err != nil && ctx.Err() == nil {
				s.complain("retention", err)
			}
		}
	}
}

func (s *Store) endAllTooOld(ctx context.Context) (err error) {
	for more := true; more && err == nil; {
		more, err = s.endTooOld(ctx)
	}
	return err
}

// endTooOld ends some of the deliveries that have waited for longer than the retention, and reports whether more may be left.
func (s *Store) endTooOld(ctx context.Context) (more bool, err error) {
	rows, err := s.rows(ctx, `SELECT `+waitingColumns+` FROM outhook.waiting
		WHERE id < (SELECT outhook.now_micros() - $1) AND queued < (SELECT outhook.now_micros() - $1)
		AND bucket = ANY($2) AND (coalesce(cardinality($3::text[]), 0) = 0 OR namespace = ANY($3)) ORDER BY id LIMIT $4`,
		s.retention.Microseconds(), bucketsOf(s.activeTerms()), s.Namespaces, replayPage)
	if err != nil {
		return false, err
	}
	ids := make([]int64, len(rows))
	for i, r := range rows {
		ids[i] = r.id
	}
	ended := 0
	err = s.change(ctx, ids, func(d *v1alpha1.WebhookDelivery, _ *v1alpha1.Webhook) *delivery.Status {
		if d.Status.Phase.Finished() {
			return nil
		}
		ended++
		return delivery.Fail(d, delivery.Cause{Reason: v1alpha1.ReasonTooOld,
			Message: "it waited for longer than --database-retention, which is " + string(s.Retention) + "; a replay sends it after all"}, time.Now())
	})
	if errors.Is(err, errBusy) {
		err = nil
	}
	return len(rows) == replayPage && ended > 0, err
}

// listKeepers brings the table keepers up to date. It writes only what has changed.
func (s *Store) listKeepers(ctx context.Context) error {
	var namespaces, names []string
	var keeps []bool
	for _, w := range s.Ledger.Webhooks() {
		namespaces, names, keeps = append(namespaces, w.Namespace), append(names, w.Name), append(keeps, capacity.KeepsDeadLetters(w))
	}
	return s.exec(ctx, `WITH present AS (
			SELECT * FROM unnest($1::text[], $2::text[], $3::boolean[]) AS p (namespace, webhook, keeps)
		), changed AS (
			SELECT namespace, webhook, p.keeps, k.missing_since, k.namespace IS NOT NULL AS listed FROM outhook.keepers k FULL JOIN present p USING (namespace, webhook)
		), removed AS (
			DELETE FROM outhook.keepers WHERE (namespace, webhook) IN (
				SELECT namespace, webhook FROM changed WHERE listed AND (NOT keeps OR keeps IS NULL AND missing_since < now() - $4::interval))
		)
		INSERT INTO outhook.keepers SELECT namespace, webhook, CASE WHEN keeps IS NULL THEN now() END FROM changed
		WHERE keeps AND (NOT listed OR missing_since IS NOT NULL) OR keeps IS NULL AND missing_since IS NULL
		ON CONFLICT (namespace, webhook) DO UPDATE SET missing_since = excluded.missing_since`, namespaces, names, keeps, retention.OrphanTTL)
}

// findOldest moves each feed's oldest up to the oldest row that still waits.
func (s *Store) findOldest(ctx context.Context) error {
	var feeds []*feed
	var namespaces, names []string
	var from, widened []int64
	for _, t := range s.activeTerms() {
		for _, f := range t.all() {
			f.mu.Lock()
			feeds, namespaces, names = append(feeds, f), append(namespaces, f.webhook.Namespace), append(names, f.webhook.Name)
			from, widened = append(from, f.oldest), append(widened, f.widened)
			f.mu.Unlock()
		}
	}
	if len(feeds) == 0 {
		return nil
	}
	return s.queryWith(ctx, inIndexOrder, `SELECT f.n, w.id FROM unnest($1::text[], $2::text[], $3::bigint[]) WITH ORDINALITY AS f (namespace, webhook, id, n),
		LATERAL (SELECT id FROM outhook.waiting WHERE namespace = ANY(ARRAY[f.namespace]) AND webhook = f.webhook AND id >= f.id ORDER BY namespace, id LIMIT 1) w
		WHERE w.id > f.id`, []any{namespaces, names, from}, func(rows pgx.Rows) error {
		var n, oldest int64
		if err := rows.Scan(&n, &oldest); err != nil {
			return err
		}
		feeds[n-1].term.tell(feeds[n-1].webhook, false, func(f *feed) {
			// Unless a replay or a count has brought older ones meanwhile.
			if f == feeds[n-1] && f.widened == widened[n-1] && oldest <= f.newest {
				f.oldest = oldest
			}
		})
		return nil
	})
}

func (s *Store) measure(ctx context.Context) error {
	var size int64
	err := s.call(ctx, requestTimeout, `SELECT coalesce(sum(pg_total_relation_size(oid)), 0)::bigint FROM pg_class WHERE relnamespace = $1::text::regnamespace AND relkind = 'r'`,
		[]any{s.schema}, &size)
	if err == nil {
		s.metrics.SetSize(size)
	}
	return err
}

// dropExpired drops the partitions that the retention no longer keeps. The holder of the first bucket does it for all.
func (s *Store) dropExpired(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, dropTimeout)
	defer cancel()
	reading, stopReading := context.WithTimeout(ctx, requestTimeout)
	defer stopReading()
	expired, now, err := s.readPartitions(reading, s.pool)
	if err != nil {
		return err
	}
	overdue := func(p partition) time.Duration {
		if p.parent == "event_ids" {
			return time.Duration(now-p.to)*time.Second - max(s.retention, idMemory)
		}
		return time.Duration(now-p.to)*time.Second - s.retention
	}
	expired = slices.DeleteFunc(expired, func(p partition) bool { return overdue(p) < 0 })
	var longest time.Duration
	for _, p := range expired {
		longest = max(longest, overdue(p))
	}
	if s.metrics.SetOverdue(longest); s.terms[0].Load() == nil {
		return nil
	}
	if err := s.listKeepers(ctx); err != nil {
		return err
	}
	// The history goes first, so that the events of its rows are not kept for them.
	for _, parent := range []string{"history", "events", "event_ids"} {
		for _, p := range expired {
			if p.parent != parent {
				continue
			}
			if err := s.drop(ctx, p); codeOf(err) == codeLockNotAvailable {
				s.Log.V(1).Info("Another client, such as a backup, is reading an expired partition; trying again", "table", p.name())
				return nil
			} else if err != nil {
				return err
			}
		}
	}
	if len(expired) == 0 {
		return nil
	}
	return s.alter(ctx, lockDropping, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, s.sql(`DELETE FROM outhook.kept_events e
			WHERE NOT EXISTS (SELECT FROM outhook.waiting WHERE id >= e.id AND id < e.id + e.deliveries)
			AND NOT EXISTS (SELECT FROM outhook.history WHERE id >= e.id AND id < e.id + e.deliveries)`))
		return err
	})
}

// drop moves what must outlive a partition out of it, and then drops it. Those are two transactions, so
// that the first is not repeated each time the second fails to get its lock.
func (s *Store) drop(ctx context.Context, p partition) error {
	if err := s.alter(ctx, lockDropping, func(tx pgx.Tx) error { return s.spare(ctx, tx, p) }); err != nil {
		return err
	}
	return s.alter(ctx, lockDropping, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, s.sql("DROP TABLE IF EXISTS outhook."+p.name()))
		return err
	})
}

func (s *Store) spare(ctx context.Context, tx pgx.Tx, p partition) (err error) {
	switch from, to := p.micros(); p.parent {
	case "history":
		_, err = tx.Exec(ctx, s.sql(`UPDATE outhook.history SET filed = (SELECT outhook.now_micros()) WHERE filed >= $1 AND filed < $2 AND phase = 'Failed'
			AND (namespace, webhook) IN (SELECT namespace, webhook FROM outhook.keepers)`), from, to)
	case "events":
		// One statement, so that a row which moves between the two tables is seen in one. An event's last
		// delivery can have an id up to a second past the partition's end.
		_, err = tx.Exec(ctx, s.sql(fmt.Sprintf(`INSERT INTO outhook.kept_events SELECT * FROM outhook.events WHERE id >= %[1]d AND id < %[2]d AND id IN (
				SELECT event FROM outhook.waiting WHERE id >= %[1]d AND id < %[2]d + 1000000
				UNION SELECT event FROM outhook.history WHERE id >= %[1]d AND id < %[2]d + 1000000)
			ON CONFLICT DO NOTHING`, from, to)))
	}
	return err
}
