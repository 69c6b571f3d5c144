package expr

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"

	"outhook.dev/outhook/api/v1alpha1"
)

// Body computes the body of a request. It sees no attempt, so it is the same on each.
type Body struct {
	program *program
	// form is whether it must yield a map, whose members become those of a form.
	form bool
}

const formNeedsMap = `the format Form needs a map, such as {"text": event.subject}`

// CompileBody compiles a Webhook's spec.body.expression. Its errors give the position.
func CompileBody(w *v1alpha1.Webhook) (*Body, error) {
	compiled, yields, err := compile(eventEnv, w.Spec.Body.Expression, w, shapeCost)
	form := w.Spec.Body.Format == v1alpha1.FormatForm
	if err == nil && form && !slices.Contains([]types.Kind{types.MapKind, types.DynKind, types.OpaqueKind}, yields.Kind()) {
		err = fmt.Errorf("line 1, column 1: it yields %s, but %s", yields, formNeedsMap)
	}
	return &Body{compiled, form}, err
}

// Eval returns a string or bytes as they are, and anything else as JSON.
func (b *Body) Eval(e *Event) ([]byte, error) {
	value, err := b.program.eval(map[string]any{"event": e.value()})
	if err != nil {
		return nil, err
	}
	if _, isMap := unwrap(value).(traits.Mapper); b.form && !isMap {
		return nil, fmt.Errorf("it yielded %s, but %s", unwrap(value).Type().TypeName(), formNeedsMap)
	}
	var body []byte
	switch v := unwrap(value).(type) {
	case types.String:
		body = []byte(v)
	case types.Bytes:
		body = v
	default:
		return appendJSON(nil, value)
	}
	if len(body) > MaxResultBytes {
		return nil, errTooLong
	}
	return body, nil
}

// Header computes the value of a header.
type Header struct{ program *program }

// Attempt is what the expression of a header, the path or the query sees beyond the event.
type Attempt struct {
	DeliveryID string
	Number     int
	Time       time.Time
}

var headerEnv = extend(eventEnv, cel.Variable("delivery", cel.MapType(cel.StringType, cel.StringType)), cel.Variable("attempt", object))

// CompileHeader compiles one of a Webhook's header expressions. Its errors give the position.
func CompileHeader(w *v1alpha1.Webhook, source string) (*Header, error) {
	compiled, yields, err := compile(headerEnv, source, w, filterCost)
	if err == nil && (yields.Kind() == types.MapKind || yields.Kind() == types.ListKind) {
		err = fmt.Errorf("line 1, column 1: it yields %s, but a header is text; wrap it in toJSON()", yields)
	}
	return &Header{compiled}, err
}

// Eval returns the value as text, or present is false for null and for an empty optional.
func (h *Header) Eval(e *Event, attempt Attempt) (text string, present bool, err error) {
	value, err := h.program.evalAttempt(e, attempt)
	if err != nil || value.Type() == types.NullType {
		return "", false, err
	}
	if text, present = scalarText(value); !present {
		return "", false, fmt.Errorf("it yielded %s, but a header is text; wrap it in toJSON()", value.Type().TypeName())
	}
	return text, true, nil
}

// evalAttempt evaluates a program of headerEnv, and unwraps the result.
func (p *program) evalAttempt(e *Event, attempt Attempt) (ref.Val, error) {
	value, err := p.eval(map[string]any{
		"event":    e.value(),
		"delivery": map[string]string{"id": attempt.DeliveryID},
		"attempt":  map[string]any{"number": attempt.Number, "time": attempt.Time.UTC()},
	})
	return unwrap(value), err
}

// scalarText writes a string, number, bool or time. It reports false for anything else.
func scalarText(value ref.Val) (string, bool) {
	switch v := value.(type) {
	case types.Null:
		return "", false
	case hugeNumber:
		return v.literal, true
	}
	converted, ok := value.ConvertToType(types.StringType).(types.String)
	return string(converted), ok
}
