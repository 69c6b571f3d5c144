package oldest

import (
	"os"
	"testing"

	"k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/apiserver/pkg/admission/plugin/cel"
	"k8s.io/apiserver/pkg/admission/plugin/policy/validating"
	"k8s.io/apiserver/pkg/cel/environment"
)

func TestOldestReleaseCompilesTheAdmissionPolicies(t *testing.T) {
	for _, path := range []string{"config/admission/reserved_types.yaml", "config/portal/admission.yaml"} {
		file, err := os.Open(root + path)
		must(t, err)
		var policy struct {
			Spec struct {
				Variables                    []validating.Variable
				MatchConditions, Validations []struct{ Expression string }
			}
		}
		must(t, yaml.NewYAMLToJSONDecoder(file).Decode(&policy))
		must(t, file.Close())
		if len(policy.Spec.Validations) == 0 {
			t.Fatalf("%s does not begin with a policy", path)
		}

		compiler, err := cel.NewCompositedCompiler(environment.MustBaseEnvSet(environment.DefaultCompatibilityVersion(), true))
		must(t, err)
		options := cel.OptionalVariableDeclarations{HasAuthorizer: true, StrictCost: true}
		var results []cel.CompilationResult
		for _, variable := range policy.Spec.Variables {
			results = append(results, compiler.CompileAndStoreVariable(&variable, options, environment.NewExpressions))
		}
		for _, condition := range append(policy.Spec.MatchConditions, policy.Spec.Validations...) {
			results = append(results, compiler.CompileCELExpression(&validating.ValidationCondition{Expression: condition.Expression}, options, environment.NewExpressions))
		}
		for _, result := range results {
			if result.Error != nil {
				t.Errorf("Kubernetes %s refuses %s: %v", release, path, result.Error)
			}
		}
	}
}
