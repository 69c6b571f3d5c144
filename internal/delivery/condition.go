package delivery

import (
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

var ownConditions = []string{
	v1alpha1.ConditionReady, v1alpha1.ConditionStalled, v1alpha1.ConditionDisabled, v1alpha1.ConditionDegraded, v1alpha1.ConditionDelivered,
	v1alpha1.ConditionStreamBlocked,
}

// SetCondition is meta.SetStatusCondition within the schema's bound. Where the list is full, somebody else's
// condition makes room: otherwise the API server would refuse the status for ever.
func SetCondition(list *[]metav1.Condition, c metav1.Condition) {
	meta.SetStatusCondition(list, c)
	if len(*list) > v1alpha1.MaxConditions {
		// A list of nothing but Outhook's types holds some of them twice.
		foreign := max(slices.IndexFunc(*list, func(c metav1.Condition) bool { return !slices.Contains(ownConditions, c.Type) }), 0)
		*list = slices.Delete(*list, foreign, foreign+1)
	}
}
