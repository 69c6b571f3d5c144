package event

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// These match upper-case text, in ISO 8601's extended format or its basic one.
var (
	// isoTimestamp splits a date from a clock, its fraction and a zone. A date may have a sign and a longer year.
	isoTimestamp = regexp.MustCompile(`^(?:\+0{0,2}(\d{4}-[\dW-]+)|(\d[\dW-]+))(?:(?:T| +)([\d:]+)(?:[.,](\d+))? *(.*))?$`)
	isoWeekDate  = regexp.MustCompile(`^(\d{4})-?W(\d\d)-?([1-7])$`)
	isoClock     = regexp.MustCompile(`^(?:(\d\d?):([0-5]\d)(?::([0-5]\d|60))?|(\d\d)(?:([0-5]\d)([0-5]\d|60)?)?)$`)
	// isoZone lets a name follow the offset, as Go and Java print it. The offset alone decides.
	isoZone = regexp.MustCompile(`^(?:Z|UTC|GMT|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?(?: [A-Z]{3,5})?)(?:\[[^\]]+\])*$`)
)

var (
	errNotATime = errors.New("is not an ISO 8601 date and time; write it like 2026-01-02T03:04:05Z")
	errNoZone   = errors.New("has no time zone, so it is ambiguous; add Z for UTC, or an offset such as +01:00, as in RFC 3339")
	errNoClock  = errors.New("has no time of day and no time zone; write it like 2026-01-02T03:04:05Z")
)

// NormalizeTime returns an ISO 8601 date and time in the RFC 3339 that an event holds. Text that is in
// that form already is returned as it is, and any other keeps its offset and up to nine fractional digits.
func NormalizeTime(text string) (string, error) {
	if text == "" || validTime(text) {
		return text, nil
	}
	normal, err := respell(strings.ToUpper(strings.ReplaceAll(strings.TrimSpace(text), "\u2212", "-"))) // ISO's own minus sign
	if err != nil {
		return "", fmt.Errorf("time: %.60q %w", text, err)
	}
	return normal, nil
}

func respell(text string) (string, error) {
	parts := isoTimestamp.FindStringSubmatch(text)
	if parts == nil {
		return "", errNotATime
	}
	day, ok := parseDate(parts[1] + parts[2])
	clock, digits, zoneText := isoClock.FindStringSubmatch(parts[3]), parts[4], parts[5]
	zone := isoZone.FindStringSubmatch(zoneText)
	switch {
	case ok && parts[3] == "":
		return "", errNoClock
	case ok && clock != nil && zoneText == "":
		return "", errNoZone
	case !ok || clock == nil || zone == nil:
		return "", errNotATime
	}
	offset := "Z"
	if zone[1] != "" {
		offset = zone[1] + zone[2] + ":" + cmp.Or(zone[3], "00")
	}

	// The fraction belongs to the last unit that is written. The patterns leave nothing that does not parse.
	hours, minutes, seconds := clock[1]+clock[4], clock[2]+clock[5], clock[3]+clock[6]
	leap, layout := seconds == "60", "2006-01-02T15:04:05.999999999"
	var elapsed time.Duration
	switch {
	case leap: // neither Go nor the API server reads second 60, so it becomes the last instant before it
		elapsed, _ = time.ParseDuration(hours + "h" + minutes + "m59.999999999s")
	case seconds != "":
		digits = digits[:min(len(digits), 9)]
		elapsed, _ = time.ParseDuration(hours + "h" + minutes + "m" + seconds + "." + digits + "s")
		layout = strings.TrimSuffix("2006-01-02T15:04:05."+strings.Repeat("0", len(digits)), ".")
	case minutes != "":
		elapsed, _ = time.ParseDuration(hours + "h" + minutes + "." + digits + "m")
	default:
		elapsed, _ = time.ParseDuration(hours + "." + digits + "h")
	}

	normal := day.Add(elapsed).Format(layout) + offset
	at, err := time.Parse(time.RFC3339Nano, normal)
	if err != nil || elapsed > 24*time.Hour || leap && at.UTC().Format("15:04") != "23:59" {
		return "", errNotATime
	}
	return normal, nil
}

// parseDate reads a calendar, ordinal or week date.
func parseDate(text string) (day time.Time, ok bool) {
	for _, layout := range []string{"2006-01-02", "20060102", "2006-002", "2006002"} {
		if day, err := time.Parse(layout, text); err == nil {
			return day, true
		}
	}
	parts := isoWeekDate.FindStringSubmatch(text)
	if parts == nil {
		return time.Time{}, false
	}
	year, _ := strconv.Atoi(parts[1])
	week, _ := strconv.Atoi(parts[2])
	weekday, _ := strconv.Atoi(parts[3])
	// Week 1 is the one that holds 4 January, and begins on a Monday.
	fourth := time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC)
	day = fourth.AddDate(0, 0, 7*(week-1)+weekday-1-(int(fourth.Weekday())+6)%7)
	inYear, _ := day.ISOWeek()
	return day, inYear == year
}
