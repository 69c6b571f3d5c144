package explain

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// DidYouMean offers the names nearest to a mistyped one, as a clause that begins with "; ".
// It returns "" if none is near.
func DidYouMean(typed string, names []string) string {
	const most = 3
	typed = strings.ToLower(typed)
	// Two edits cover a swap of letters; a long name may hold more slips.
	allowed := max(2, len(typed)/4)
	edits := map[string]int{}
	var near []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		edits[name] = editDistance(typed, name)
		if edits[name] <= allowed || strings.Contains(name, typed) || strings.HasPrefix(typed, name) {
			near = append(near, name)
		}
	}
	if len(near) == 0 {
		return ""
	}
	slices.SortStableFunc(near, func(a, b string) int { return cmp.Compare(edits[a], edits[b]) })
	near = near[:min(len(near), most)]
	for i, name := range near {
		near[i] = strconv.Quote(name)
	}
	return "; did you mean " + strings.Join(near, " or ") + "?"
}

// editDistance is the Levenshtein distance in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
