package main

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// ticksPerSecond is the unit of the times in /proc, on every architecture that Go supports.
const ticksPerSecond = 100

type processTime struct {
	name    string
	seconds float64
}

// cpuTimes returns the CPU time that each program has used so far, or nothing without Linux's /proc.
func (r *rig) cpuTimes() []processTime {
	files, _ := filepath.Glob("/proc/[0-9]*/stat") // The pattern is well formed.
	if len(files) == 0 {
		return nil
	}
	own, ofChildren := map[int]float64{}, map[int]float64{}
	for _, file := range files {
		stat, err := os.ReadFile(file)
		if err != nil {
			continue // It has exited.
		}
		// The fields after the program's name, which may hold spaces, start with proc(5)'s third.
		fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
		field := func(number int) int {
			value, _ := strconv.Atoi(fields[number-3])
			return value
		}
		pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(file)))
		parent, running, exitedChildren := field(4), float64(field(14)+field(15)), float64(field(16)+field(17))
		own[pid] = running / ticksPerSecond
		ofChildren[parent] += running / ticksPerSecond
		ofChildren[pid] += exitedChildren / ticksPerSecond
	}
	controller, dispatcher := r.operator.Processes()
	return []processTime{
		{"dispatcher", own[dispatcher.PID()]},
		{"PostgreSQL", own[r.postgres.PID()] + ofChildren[r.postgres.PID()]},
		{"publishers and receiver", own[os.Getpid()]},
		{"API server", own[r.cluster.APIServer.PID()]},
		{"etcd", own[r.cluster.Etcd.PID()]},
		{"controller", own[controller.PID()]},
	}
}
