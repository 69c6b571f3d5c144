// Package harness runs the outhook binary against real control planes, for black-box tests.
//
// A suite calls [Main] from TestMain. Most tests then call [New], which gives them a namespace
// that one shared controller and dispatcher serve:
//
//	env := harness.New(t)
//	rcv := env.Receiver(harness.Status(500), harness.Status(204))
//	env.ReadyWebhook("orders", rcv.URL, "retry: {schedule: [1s]}")
//	env.Delivery("first", "orders")
//	env.WaitPhase("first", v1alpha1.PhaseSucceeded)
//
// A test that needs flags, restarts or faults calls [NewIsolated] and starts its own roles, with
// an [APIProxy] between them and the API server if it wants one. One that needs a whole cluster
// calls [NewPrivate], or [NewRestartable] to break the control plane itself.
//
// [Env.StartPortal] adds a portal to any of these, and [Env.OpenPortal] opens the namespace to it.
//
// Every role runs with the arguments of its Deployment in config and a token of its
// ServiceAccount, and a call that RBAC refuses fails the test. So does an exit that the test did not
// ask for, except that a controller that loses its Lease is started again; see [Restarting].
//
// Specs are written as lines of YAML, as a user would write them. Every method fails the test on
// error, so call them from the test's goroutine. A failed test prints its objects and the logs.
package harness
