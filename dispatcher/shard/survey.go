package shard

// DatabaseUse is what a replica does with a database. The others read it from its member Lease.
type DatabaseUse string

// The uses. A replica of a release before the database has NoDatabase too.
const (
	NoDatabase       DatabaseUse = ""
	UsesDatabase     DatabaseUse = "uses"
	DrainingDatabase DatabaseUse = "draining"
)

// Survey is what a replica knows of its install.
type Survey struct {
	// ID is the same for all replicas of an install and for no other, or "" while it is not known. It is
	// the UID of the first bucket's Lease, which no replica deletes.
	ID string
	// Namespace is where the Leases are.
	Namespace string
	// Members counts the live replicas, WithoutDatabase those that put no events in one, and Draining
	// those of them that are emptying it.
	Members, WithoutDatabase, Draining int
}

// Announce sets what the replica tells the others of its database. Call it before Run.
func (r *Replica) Announce(use DatabaseUse) { r.database = use }

// Survey returns what the replica knows now. It makes no request.
func (r *Replica) Survey() Survey {
	v := r.view
	v.mu.Lock()
	defer v.mu.Unlock()
	survey := Survey{ID: string(v.leases[leaseName(0)].uid), Namespace: r.namespace}
	for _, s := range v.leases {
		if !s.member() || s.expired() { // one that is leaving still sends
			continue
		}
		if survey.Members++; s.database != UsesDatabase {
			survey.WithoutDatabase++
		}
		if s.database == DrainingDatabase {
			survey.Draining++
		}
	}
	return survey
}
