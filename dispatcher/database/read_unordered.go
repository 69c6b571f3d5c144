package database

import "time"

// readUnordered reads first attempts by id, and retries and replays by when they are due. It reports
// whether it took any.
func (f *feed) readUnordered(newest int64, now time.Time) (took bool, err error) {
	if f.cursor < newest && f.worthReading(false) {
		if took, err = f.readFirstAttempts(newest); err != nil {
			return false, err
		}
	}
	if f.isDue(now) && f.worthReading(true) {
		tookDue, err := f.readDue(now)
		return took || tookDue, err
	}
	return took, nil
}

func (f *feed) isDue(now time.Time) bool {
	return f.nextDue > 0 && f.nextDue <= now.Add(readLead).UnixMicro()
}

func (f *feed) readFirstAttempts(newest int64) (progress bool, err error) {
	limit := f.room(false)
	rows, err := f.rows(`id > $3 AND id <= $4 AND due = 0 ORDER BY id LIMIT $5`, f.cursor, newest, limit)
	if err != nil {
		return false, err
	}
	for _, r := range rows {
		if f.held[r.id] == nil && !f.take(r, nil) {
			return false, nil
		}
		f.moveCursor(r.id)
	}
	if len(rows) < limit {
		f.moveCursor(newest)
	}
	return true, nil
}

func (f *feed) readDue(now time.Time) (took bool, err error) {
	held := make([]int64, 0, f.later)
	for id, t := range f.held {
		// One with an outcome under way may be a retry in the database already.
		if t.row.due > 0 || t.unrecorded.Load() > 0 {
			held = append(held, id)
		}
	}
	// One more than there is room for, to learn when the next is due.
	limit := f.room(true) + 1
	rows, err := f.rows(`due > 0 AND due >= $3 AND id <> ALL($4) ORDER BY due, id LIMIT $5`, f.nextDue, held, limit)
	if err != nil {
		return false, err
	}
	for _, r := range rows {
		if f.nextDue = r.due; f.held[r.id] != nil {
			continue
		}
		if r.due > now.Add(readAhead).UnixMicro() || !f.take(r, nil) {
			return took, nil
		}
		took = true
	}
	if len(rows) < limit {
		f.nextDue = 0
	}
	return true, nil
}
