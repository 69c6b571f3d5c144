package explain

import "testing"

func TestQuoteMakesOneShellWord(t *testing.T) {
	for text, want := range map[string]string{"evt_1.a": "evt_1.a", "a b": "'a b'", "$HOME": "'$HOME'", "it's": `'it'\''s'`, "": "''"} {
		if got := Quote(text); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}
