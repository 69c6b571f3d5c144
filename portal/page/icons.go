package page

// The icons are paths in a square of 16, which the stylesheet strokes.
const (
	iconAlert  = "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5M8 5v3.5M8 11v.01"
	iconCheck  = "m3.25 8.5 3.25 3.25 6.25-7.25"
	iconClock  = "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5M8 4.75V8l2.25 1.5"
	iconCopy   = "M5.75 5.75h8v8h-8zM10.25 3.5V2.25h-8v8H3.5"
	iconCross  = "m4.25 4.25 7.5 7.5m0-7.5-7.5 7.5"
	iconEdit   = "m10.75 2.5 2.75 2.75-7.75 7.75-3.5.75.75-3.5zM9 4.25 11.75 7"
	iconEye    = "M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8M8 6.25a1.75 1.75 0 1 0 0 3.5 1.75 1.75 0 0 0 0-3.5"
	iconInbox  = "M2 9 4 3h8l2 6v4H2zM2 9h3.5l1 1.5h3l1-1.5H14"
	iconLeft   = "M9.75 3.5 5.25 8l4.5 4.5"
	iconLock   = "M3.25 7.25h9.5v6.5h-9.5zM5.25 7.25V5a2.75 2.75 0 0 1 5.5 0v2.25"
	iconPause  = "M5.5 3.5v9m5-9v9"
	iconPlay   = "M4.75 3v10l8-5z"
	iconPlus   = "M8 3v10M3 8h10"
	iconRepeat = "M13.25 9.25a5.4 5.4 0 1 1-.75-4.25M13 2v3.25H9.75"
	iconRight  = "m6.25 3.5 4.5 4.5-4.5 4.5"
	iconSearch = "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9m3.25 7.75 3.25 3.25"
	iconSend   = "M14 2 9.75 14 7 9 2 6.25zM14 2 7 9"
	iconTrash  = "M2.75 4.25h10.5M6.25 4.25v-2h3.5v2M4 4.25l.5 9.5h7l.5-9.5"
)
