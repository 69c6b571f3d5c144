package ecosystem_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"outhook.dev/outhook/api/openapi"
	"outhook.dev/outhook/test/harness"
)

// described is the HTTP client of a generated API client. It fails the test when an exchange is not
// as the description says, which the generated code would pass over.
type described struct {
	t      *testing.T
	client *http.Client
	token  string

	*description
	// succeeded holds the ids of the operations that have.
	succeeded map[string]bool
}

// description is what the tests read of an OpenAPI document.
type description struct {
	Paths      map[string]map[string]describedOperation
	Components struct{ Responses map[string]describedResponse }

	routes *http.ServeMux
	schema func(pointer string) (*jsonschema.Schema, error)
}

type describedOperation struct {
	OperationID string
	Parameters  []describedParameter
	RequestBody struct{ Content map[string]json.RawMessage }
	Responses   map[string]describedResponse
}

type describedParameter struct{ Name, In string }

type describedResponse struct {
	Ref     string `json:"$ref"`
	Headers map[string]struct{ Required bool }
	Content map[string]json.RawMessage
}

var (
	portalDescription = sync.OnceValues(func() (*description, error) { return readDescription(openapi.Portal) })
	ingestDescription = sync.OnceValues(func() (*description, error) { return readDescription(openapi.Ingest) })
)

func readDescription(source openapi.Description) (*description, error) {
	d, document := &description{routes: http.NewServeMux()}, map[string]any{}
	encoded, err := source.JSON()
	if err = errors.Join(err, json.Unmarshal(encoded, d), json.Unmarshal(encoded, &document)); err != nil {
		return nil, err
	}
	for path := range d.Paths {
		d.routes.Handle(path, http.NotFoundHandler())
	}
	// Clients must allow for later fields, but each of today's has to be described.
	for _, schema := range document["components"].(map[string]any)["schemas"].(map[string]any) {
		if object := schema.(map[string]any); object["properties"] != nil {
			object["additionalProperties"] = false
		}
	}
	compiler, compiling := jsonschema.NewCompiler(), sync.Mutex{}
	compiler.AssertFormat()
	d.schema = func(pointer string) (*jsonschema.Schema, error) {
		compiling.Lock()
		defer compiling.Unlock()
		return compiler.Compile("urn:outhook:openapi" + pointer)
	}
	return d, compiler.AddResource("urn:outhook:openapi", document)
}

func newDescribed(t *testing.T, read func() (*description, error), client *http.Client, token string) *described {
	t.Helper()
	d, err := read()
	if err != nil {
		t.Fatal(err)
	}
	return &described{t: t, client: client, token: token, description: d, succeeded: map[string]bool{}}
}

func (d *described) Do(r *http.Request) (*http.Response, error) {
	if d.token != "" {
		r.Header.Set("Authorization", "Bearer "+d.token)
	}
	response, err := d.client.Do(r)
	if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(response.Body)
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return nil, err
	}
	if err := d.check(r, response, body); err != nil {
		d.t.Errorf("%s %s answered %d %.1000s\nwhich is not as described: %v", r.Method, r.URL, response.StatusCode, body, err)
	}
	response.Body = io.NopCloser(bytes.NewReader(body))
	return response, nil
}

func (d *described) check(r *http.Request, response *http.Response, body []byte) error {
	_, belowPrefix, _ := strings.Cut(r.URL.EscapedPath(), "/v1/")
	route, _ := url.Parse("/v1/" + belowPrefix)
	_, path := d.routes.Handler(&http.Request{Method: r.Method, URL: route})
	method, status := strings.ToLower(r.Method), strconv.Itoa(response.StatusCode)
	op, at := d.Paths[path][method], "#/paths/"+inPointer(path)+"/"+method

	answer, listed := op.Responses[status]
	if !listed {
		return errors.New("the status is not listed")
	}
	answerAt := at + "/responses/" + status
	if answer.Ref != "" {
		answerAt, answer = answer.Ref, d.Components.Responses[strings.TrimPrefix(answer.Ref, "#/components/responses/")]
	}
	var errs []error
	for name, header := range answer.Headers {
		errs = append(errs, harness.Expect(!header.Required || response.Header.Get(name) != "", "the header %s is missing", name))
	}
	if len(answer.Content) > 0 || len(body) > 0 {
		errs = append(errs, d.validate(answerAt, response.Header, bytes.NewReader(body)))
	}
	if response.StatusCode >= http.StatusBadRequest {
		return errors.Join(errs...)
	}

	d.succeeded[op.OperationID] = true
	for name := range r.URL.Query() {
		errs = append(errs, harness.Expect(slices.Contains(op.Parameters, describedParameter{name, "query"}), "the parameter %s is not listed", name))
	}
	if _, anyBody := op.RequestBody.Content["*/*"]; r.ContentLength > 0 && !anyBody {
		sent, _ := r.GetBody()
		errs = append(errs, d.validate(at+"/requestBody", r.Header, sent))
	}
	return errors.Join(errs...)
}

// validate checks the body of the request or the response that a JSON pointer leads to.
func (d *described) validate(pointer string, header http.Header, body io.Reader) error {
	schema, schemaErr := d.schema(pointer + "/content/" + inPointer(header.Get("Content-Type")) + "/schema")
	value, err := jsonschema.UnmarshalJSON(body)
	if err = errors.Join(schemaErr, err); err != nil {
		return err
	}
	return schema.Validate(value)
}

func inPointer(key string) string { return url.PathEscape(strings.ReplaceAll(key, "/", "~1")) }

// unused returns the operations that have not succeeded.
func (d *described) unused() (ids []string) {
	for _, path := range d.Paths {
		for _, op := range path {
			if !d.succeeded[op.OperationID] {
				ids = append(ids, op.OperationID)
			}
		}
	}
	return ids
}

// apiAnswer is any answer of a generated client.
type apiAnswer interface {
	StatusCode() int
	GetBody() []byte
}

// answered returns a check that a generated client's call got a status, and an error code if there is one.
func answered(t *testing.T, status int, code string) func(apiAnswer, error) {
	return func(answer apiAnswer, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		if answer.StatusCode() != status || code != "" && !bytes.Contains(answer.GetBody(), fmt.Appendf(nil, `"code":%q`, code)) {
			t.Fatalf("answered %d %s, want %d %s", answer.StatusCode(), answer.GetBody(), status, code)
		}
	}
}

// wantServed requires a listener to serve a description in both forms, without a token.
func wantServed(t *testing.T, client *http.Client, base string, want openapi.Description) {
	t.Helper()
	asJSON, _ := want.JSON()
	for file, content := range map[string][]byte{"/openapi.yaml": want, "/openapi.json": asJSON} {
		response, err := client.Get(base + file)
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(response.Body)
		if err = errors.Join(err, response.Body.Close()); err != nil || !bytes.Equal(got, content) {
			t.Errorf("%s answered %s %.200s: %v", base+file, response.Status, got, err)
		}
	}
}
