package explain

import "testing"

func TestDidYouMeanOffersTheNearestNames(t *testing.T) {
	names := []string{"billing", "billing-eu", "billing-us", "billing-uk", "orders", "orders", "crm"}
	for typed, want := range map[string]string{
		"odrers":     `; did you mean "orders"?`,
		"ORDERS":     `; did you mean "orders"?`,
		"orders-old": `; did you mean "orders"?`,
		"biling":     `; did you mean "billing"?`,
		"billing-u":  `; did you mean "billing-eu" or "billing-uk" or "billing-us"?`,
		"bill":       `; did you mean "billing" or "billing-eu" or "billing-uk"?`,
		"shipping":   "",
	} {
		if got := DidYouMean(typed, names); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
