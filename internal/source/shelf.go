package source

import "bytes"

// frozen is an object as JSON, which takes a fraction of the memory of its maps.
type frozen []byte

func freeze(o *Object) frozen {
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
	objects map[key]shelved
	// byName finds the object that had a name before another took it.
	byName map[key]key
	bytes  int
}

type shelved struct {
	frozen
	name key
}

func newShelf() *shelf { return &shelf{objects: map[key]shelved{}, byName: map[key]key{}} }

func nameKey(o *Object) key { return hash(o.GetNamespace() + "/" + o.GetName()) }

// put keeps an object, and returns the state that it replaces, or nil.
func (s *shelf) put(k key, o *Object) frozen {
	if s == nil {
		return nil
	}
	old, entry := s.take(k), shelved{freeze(o), nameKey(o)}
	s.objects[k], s.byName[entry.name] = entry, k
	s.bytes += cap(entry.frozen) + 2*entryBytes
	return old
}

func (s *shelf) take(k key) frozen {
	if s == nil {
		return nil
	}
	old, kept := s.objects[k]
	if !kept {
		return nil
	}
	if delete(s.objects, k); s.byName[old.name] == k {
		delete(s.byName, old.name)
	}
	s.bytes -= cap(old.frozen) + 2*entryBytes
	return old.frozen
}

// predecessor returns the key of an earlier object of the same name, if one is kept.
func (s *shelf) predecessor(k key, o *Object) (key, bool) {
	if s == nil {
		return 0, false
	}
	other, kept := s.byName[nameKey(o)]
	return other, kept && other != k
}
