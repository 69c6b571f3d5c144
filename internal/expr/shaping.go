package expr

import (
	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"
)

// shaping is Outhook's own functions, for building JSON and writing times.
type shaping struct{}

func (shaping) ProgramOptions() []cel.ProgramOption { return nil }

func (shaping) CompileOptions() []cel.EnvOption {
	anyMap, text, instant := cel.MapType(cel.DynType, cel.DynType), cel.StringType, cel.TimestampType
	return []cel.EnvOption{
		cel.Function("toJSON", cel.Overload("to_json", []*cel.Type{cel.DynType}, text, cel.UnaryBinding(toJSON))),
		cel.Function("orDefault", cel.MemberOverload("or_default", []*cel.Type{cel.DynType, cel.DynType}, cel.DynType, cel.BinaryBinding(orDefault))),
		cel.Function("without",
			cel.MemberOverload("map_without_key", []*cel.Type{anyMap, text}, anyMap, cel.BinaryBinding(without)),
			cel.MemberOverload("map_without_keys", []*cel.Type{anyMap, cel.ListType(text)}, anyMap, cel.BinaryBinding(without))),
		cel.Function("merge", cel.MemberOverload("map_merge_map", []*cel.Type{anyMap, anyMap}, anyMap, cel.BinaryBinding(merge))),
		cel.Function("formatTime", cel.MemberOverload("timestamp_format_time", []*cel.Type{instant, text}, text,
			cel.BinaryBinding(func(t, layout ref.Val) ref.Val {
				return types.String(t.(types.Timestamp).UTC().Format(string(layout.(types.String))))
			}))),
		cel.Function("unixMillis", cel.MemberOverload("timestamp_unix_millis", []*cel.Type{instant}, cel.IntType,
			cel.UnaryBinding(func(t ref.Val) ref.Val { return types.Int(t.(types.Timestamp).UnixMilli()) }))),
	}
}

func toJSON(value ref.Val) ref.Val {
	encoded, err := appendJSON(nil, value)
	if err != nil {
		return types.WrapErr(err)
	}
	return types.String(encoded)
}

// orDefault is orValue for JSON, where a member that is null means the same as one that is missing.
func orDefault(value, fallback ref.Val) ref.Val {
	if value = unwrap(value); value.Type() == types.NullType {
		return fallback
	}
	return value
}

func without(m, keys ref.Val) ref.Val {
	members := copyInto(map[ref.Val]ref.Val{}, m)
	if list, ok := keys.(traits.Lister); ok {
		for it := list.Iterator(); it.HasNext() == types.True; {
			if key, ok := it.Next().(types.String); ok {
				delete(members, key)
			}
		}
	} else {
		delete(members, keys)
	}
	return types.NewRefValMap(types.DefaultTypeAdapter, members)
}

func merge(m, over ref.Val) ref.Val {
	return types.NewRefValMap(types.DefaultTypeAdapter, copyInto(copyInto(map[ref.Val]ref.Val{}, m), over))
}

func copyInto(members map[ref.Val]ref.Val, from ref.Val) map[ref.Val]ref.Val {
	m := from.(traits.Mapper)
	for it := m.Iterator(); it.HasNext() == types.True; {
		key := it.Next()
		members[key] = m.Get(key)
	}
	return members
}
