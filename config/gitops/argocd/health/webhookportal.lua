-- The health of a WebhookPortal is that of its configuration. It does not wait for a portal to serve it.
local status = obj.status or {}
if status.observedGeneration == obj.metadata.generation then
  local conditions = status.conditions or {}
  for i = 1, #conditions do
    local condition = conditions[i]
    if condition.type == "Ready" then
      -- It is Ready unless it is Stalled, and then both conditions give the same reason.
      local verdict = condition.status == "True" and "Healthy" or "Degraded"
      return { status = verdict, message = condition.reason .. ": " .. condition.message }
    end
  end
end
return { status = "Progressing", message = "Waiting for Outhook's controller" }
