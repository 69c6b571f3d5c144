package expr

import (
	"fmt"
	"strings"
	"time"

	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"

	"outhook.dev/outhook/api/v1alpha1"
)

// Filter decides whether a Webhook wants an event. A nil Filter wants all.
type Filter struct{ program *program }

// CompileFilter compiles a Webhook's spec.filter. Its errors give the position.
func CompileFilter(w *v1alpha1.Webhook) (*Filter, error) {
	if strings.TrimSpace(w.Spec.Filter) == "" {
		return nil, nil
	}
	compiled, yields, err := compile(eventEnv, w.Spec.Filter, w, filterCost)
	if err != nil {
		return nil, err
	}
	if err := mayYieldBool(yields); err != nil {
		return nil, err
	}
	return &Filter{compiled}, nil
}

func mayYieldBool(yields *cel.Type) error {
	if !yields.IsExactType(cel.BoolType) && !yields.IsExactType(cel.DynType) {
		return fmt.Errorf("line 1, column 1: it yields %s, but must yield a bool; compare the value with something", yields)
	}
	return nil
}

// Accepts evaluates the filter.
func (f *Filter) Accepts(e *Event) (bool, error) { return f.accepts(e, evalTimeout) }

// Screen is Accepts for a publisher that is waiting: it gives up on a slow filter much sooner.
func (f *Filter) Screen(e *Event) (bool, error) { return f.accepts(e, screenTimeout) }

func (f *Filter) accepts(e *Event, timeout time.Duration) (bool, error) {
	if f == nil {
		return true, nil
	}
	value, err := f.program.evalWithin(timeout, map[string]any{"event": e.value()})
	if err != nil {
		return false, err
	}
	return yieldedBool(value)
}

func yieldedBool(value ref.Val) (bool, error) {
	accepted, ok := value.(types.Bool)
	if !ok {
		return false, fmt.Errorf("it yielded %s, not a bool", value.Type().TypeName())
	}
	return bool(accepted), nil
}
