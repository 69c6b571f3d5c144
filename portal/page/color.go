package page

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// rgb is a colour as 0xRRGGBB.
type rgb uint32

const (
	defaultAccent rgb = 0x4f46e5
	black, white  rgb = 0x000000, 0xffffff
	// lightSubtle and darkSubtle are the stylesheet's --subtle: of each scheme's backgrounds, the one
	// on which the accent is hardest to read.
	lightSubtle, darkSubtle rgb = 0xeef0f4, 0x242934
	// minContrast is what WCAG's level AA asks of text.
	minContrast = 4.5
)

// accentCSS returns the rule that gives the stylesheet its accent for each colour scheme.
func accentCSS(hex string) string {
	accent := parseColor(hex)
	return fmt.Sprintf(":root{--accent-on-light:#%06x;--accent-on-dark:#%06x}",
		accent.readableOn(lightSubtle, black), accent.readableOn(darkSubtle, white))
}

// parseColor reads #rgb or #rrggbb. Anything else is the default.
func parseColor(text string) rgb {
	digits := strings.TrimPrefix(text, "#")
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	value, err := strconv.ParseUint(digits, 16, 32)
	if err != nil || len(digits) != 6 {
		return defaultAccent
	}
	return rgb(value)
}

// readableOn mixes as little of ink into c as makes it readable on a background.
func (c rgb) readableOn(background, ink rgb) rgb {
	const steps = 50
	for step := range rgb(steps) {
		var mixed rgb
		for _, shift := range []int{16, 8, 0} {
			mixed |= ((c>>shift&0xff)*(steps-step) + (ink>>shift&0xff)*step) / steps << shift
		}
		if contrast(mixed, background) >= minContrast {
			return mixed
		}
	}
	return ink
}

// contrast is WCAG's ratio, from 1 to 21.
func contrast(a, b rgb) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x, y) / min(x, y)
}

func (c rgb) luminance() float64 {
	linear := func(channel rgb) float64 {
		value := float64(channel&0xff) / 255
		if value <= 0.04045 {
			return value / 12.92
		}
		return math.Pow((value+0.055)/1.055, 2.4)
	}
	return 0.2126*linear(c>>16) + 0.7152*linear(c>>8) + 0.0722*linear(c)
}
