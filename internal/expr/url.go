package expr

import (
	"fmt"

	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"

	"outhook.dev/outhook/api/v1alpha1"
)

const urlNeedsText = "a URL takes text, or a list of texts; pick a member, or wrap it in toJSON()"

// URLPart computes what is added to a URL's path, or the values of a parameter of its query.
type URLPart struct{ program *program }

// CompileURLPart compiles a Webhook's pathExpression, or an expression of its query. Its errors give the position.
func CompileURLPart(w *v1alpha1.Webhook, source string) (*URLPart, error) {
	compiled, yields, err := compile(headerEnv, source, w, filterCost)
	if err == nil && yields.Kind() == types.MapKind {
		err = fmt.Errorf("line 1, column 1: it yields %s, but %s", yields, urlNeedsText)
	}
	return &URLPart{compiled}, err
}

// Eval returns no text for null and for an empty optional, one for each element of a list, and otherwise
// one. It fails if they hold more than maxBytes in all.
func (u *URLPart) Eval(e *Event, attempt Attempt, maxBytes int) (texts []string, isList bool, err error) {
	value, err := u.program.evalAttempt(e, attempt)
	if err != nil || value.Type() == types.NullType {
		return nil, false, err
	}
	list, isList := value.(traits.Lister)
	if !isList {
		list = types.NewRefValList(types.DefaultTypeAdapter, []ref.Val{value})
	}
	size := 0
	for it := list.Iterator(); it.HasNext() == types.True; size++ { // a separator counts too
		element := unwrap(it.Next())
		text, ok := scalarText(element)
		if double, isDouble := element.(types.Double); isDouble {
			// CEL writes 1500000.5 as 1.5000005e+06, which is no way to name a resource.
			number, err := appendJSON(nil, double)
			text, ok = string(number), err == nil
		}
		if !ok {
			return nil, false, fmt.Errorf("it yielded %s, but %s", element.Type().TypeName(), urlNeedsText)
		}
		if size += len(text); size > maxBytes {
			return nil, false, fmt.Errorf("it yielded more than %d KiB, which is too much for a URL", maxBytes>>10)
		}
		texts = append(texts, text)
	}
	return texts, isList, nil
}
