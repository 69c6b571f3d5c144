package database

import (
	"context"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
)

// Search implements history.Log.
func (s *Store) Search(context.Context, history.Query) (*v1alpha1.WebhookDeliveryList, error) {
	return history.NewPage(), s.ready()
}

// Get implements history.Log.
func (s *Store) Get(context.Context, string, string, string) (*v1alpha1.WebhookDelivery, error) {
	return nil, history.ErrNotFound
}

// Events implements history.Database.
func (s *Store) Events(context.Context, history.Query) ([]history.Event, error) {
	return nil, s.ready()
}

// DeadLetters implements history.Database.
func (s *Store) DeadLetters(context.Context, string, string, []string) ([]history.DeadLetters, error) {
	return nil, s.ready()
}
