package stream

import (
	"strings"

	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/fanout"
)

// maxRecent bounds the published deliveries that a replica remembers, to tell a repeat in a full share.
const maxRecent = 20_000

// overflowName is the name of a delivery that found no room in the stream. It may repeat an event that
// still waits there, and a feed drops a message that has an object of its own name.
func overflowName(name string) string { return otherName(name, "overflow") }

// originalName is the name of a message whose own was taken by a repeat that overflowed in etcd:
// under --nats-drain, or in an earlier release.
func originalName(name string) string { return otherName(name, "first") }

func otherName(name, purpose string) string {
	id := fanout.IDOf(name)
	return fanout.DeliveryName(strings.TrimSuffix(name, id), event.Digest(id, purpose))
}
