package page

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestContrastMatchesWCAGsFigures(t *testing.T) {
	for color, want := range map[rgb]float64{black: 21, white: 1, 0x767676: 4.54, 0xff0000: 4, 0x0000ff: 8.59} {
		if got := contrast(color, white); math.Abs(got-want) > 0.01 {
			t.Errorf("#%06x on white has %.2f, want %.2f", color, got, want)
		}
	}
}

func TestEveryAccentIsMadeReadableAndAReadableOneIsKept(t *testing.T) {
	for i := range 1 << 12 {
		accent := parseColor(fmt.Sprintf("#%03x", i))
		for background, ink := range map[rgb]rgb{lightSubtle: black, darkSubtle: white} {
			got := accent.readableOn(background, ink)
			if contrast(got, background) < minContrast || contrast(accent, background) >= minContrast && got != accent {
				t.Fatalf("#%06x on #%06x becomes #%06x", accent, background, got)
			}
		}
	}
}

func TestAColourThatIsNotHexIsTheDefault(t *testing.T) {
	for text, want := range map[string]rgb{"#0aF": 0x00aaff, "#123456": 0x123456, "": defaultAccent, "red": defaultAccent, "#12345": defaultAccent, "</style>": defaultAccent} {
		if got := parseColor(text); got != want {
			t.Errorf("%q is #%06x, want #%06x", text, got, want)
		}
	}
}

func TestAccentsAreFittedToTheStylesheetsBackgrounds(t *testing.T) {
	for _, background := range []rgb{lightSubtle, darkSubtle} {
		if want := fmt.Sprintf("--subtle: #%06x;", background); !strings.Contains(string(stylesheet), want) {
			t.Errorf("the stylesheet lacks %q", want)
		}
	}
}
