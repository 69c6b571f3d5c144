package source

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

// Object is an object of the watched kind. A Tracker may modify those that it is given.
type Object = unstructured.Unstructured

// key stands for an object, or for one sort of event about it: its two lowest bits are free for that.
// Checkpoints and ids hold keys, so how they are made must not change.
type key uint64

const sortBits = 3

func keyOf(o *Object) key {
	// An aggregated API need not give UIDs.
	sum := sha256.Sum256([]byte(o.GetNamespace() + "/" + o.GetName() + "/" + string(o.GetUID())))
	return key(binary.BigEndian.Uint64(sum[:])) &^ sortBits
}

// slim drops the two parts of an object that only repeat it, and often are most of its size.
func slim(o *Object) {
	unstructured.RemoveNestedField(o.Object, "metadata", "managedFields")
	unstructured.RemoveNestedField(o.Object, "metadata", "annotations", corev1.LastAppliedConfigAnnotation)
}

func content(o *Object) map[string]any {
	if o == nil {
		return nil
	}
	return o.Object
}

// frozen is an object as JSON, which takes a fraction of the memory of its maps.
type frozen []byte

func freeze(o *Object) frozen {
	if o == nil {
		return nil
	}
	encoded, _ := o.MarshalJSON() // it came from JSON
	return bytes.Clone(encoded)   // without the encoder's spare room
}

func (f frozen) thaw() *Object {
	if o := new(Object); f != nil && o.UnmarshalJSON(f) == nil {
		return o
	}
	return nil
}

// shelf keeps the last known state of each object, for a Rule that needs it. A nil shelf keeps nothing.
type shelf struct {
	objects map[key]frozen
	bytes   int
}

// put keeps an object, and returns the state that it replaces, or nil.
func (s *shelf) put(k key, o *Object) frozen {
	if s == nil {
		return nil
	}
	old := s.take(k)
	s.objects[k] = freeze(o)
	s.bytes += cap(s.objects[k]) + entryBytes
	return old
}

func (s *shelf) take(k key) frozen {
	if s == nil {
		return nil
	}
	old, kept := s.objects[k]
	if kept {
		delete(s.objects, k)
		s.bytes -= cap(old) + entryBytes
	}
	return old
}
