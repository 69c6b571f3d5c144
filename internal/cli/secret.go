package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/text"
)

func (a *app) newSecretCommand() *cobra.Command {
	var previous, private bool
	cmd := &cobra.Command{
		Use:               "secret WEBHOOK",
		Short:             "Print the key that a receiver verifies with",
		Long:              "Print the key that a receiver verifies with: the shared secret, or the public half of an Ed25519 key.",
		Example:           "  WEBHOOK_SECRET=$($0 secret billing)",
		Args:              oneArg("the name of a Webhook"),
		ValidArgsFunction: firstOnly(a.completeWebhooks),
		RunE: func(cmd *cobra.Command, args []string) error {
			w, err := a.getWebhook(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			key, err := a.receiverKey(cmd.Context(), w, previous, private)
			if err != nil {
				return err
			}
			if a.output.Structured() {
				return a.out.Object(&a.output, map[string]string{
					"webhook": w.Name, "scheme": string(w.Spec.Signing.Scheme), "secretName": endpoint.SigningKeyRef(w).Name, "key": key,
				})
			}
			a.out.Block("", key)
			return nil
		},
	}
	cmd.Flags().BoolVar(&previous, "previous", false, "Print the key that the last rotation replaced.")
	cmd.Flags().BoolVar(&private, "private", false, "Print the private half of an Ed25519 key, which no receiver needs.")
	a.addOutputFlag(cmd)
	return a.online(cmd)
}

// receiverKey returns what verifies a Webhook's requests. A public key takes no right to read Secrets.
func (a *app) receiverKey(ctx context.Context, w *v1alpha1.Webhook, previous, private bool) (string, error) {
	ref := endpoint.SigningKeyRef(w)
	switch {
	case ref.Name == "":
		return "", errUnsigned(w)
	case previous:
		ref.Key += v1alpha1.PreviousKeySuffix
	case w.Status.PublicKey != "" && !private:
		return w.Status.PublicKey, nil
	}
	secret, err := a.getSecret(ctx, ref.Name)
	if missing(err) {
		return "", fmt.Errorf("the signing Secret %q does not exist; see: %s", ref.Name, a.suggest(w.Namespace, "status", w.Name))
	} else if err != nil {
		return "", err
	}
	if endpoint.GeneratesKey(w) && !endpoint.GeneratedFor(secret, w) {
		return "", endpoint.ForeignSecret(ref.Name)
	}
	if len(secret.Data[ref.Key]) == 0 {
		return "", fmt.Errorf("the signing Secret %q has no entry %q", ref.Name, ref.Key)
	}
	key, err := text.Line(secret.Data[ref.Key])
	if private {
		return key, err
	}
	return endpoint.ReceiverKey(w, key), err
}

func errUnsigned(w *v1alpha1.Webhook) error {
	return fmt.Errorf("there is no key, as Webhook %q does not sign: its spec.signing.scheme is None", w.Name)
}
