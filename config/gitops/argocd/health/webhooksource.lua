-- A WebhookSource is Degraded while somebody must mend something, and Progressing while it starts or retries.
local status = obj.status or {}
local verdict, message = "Progressing", "Waiting for Outhook's controller"
if status.observedGeneration == obj.metadata.generation then
  local conditions = status.conditions or {}
  for i = 1, #conditions do
    local condition = conditions[i]
    if condition.type == "Stalled" and condition.status == "True" then
      return { status = "Degraded", message = condition.reason .. ": " .. condition.message }
    end
    if condition.type == "Ready" then
      verdict = condition.status == "True" and "Healthy" or "Progressing"
      message = condition.reason .. ": " .. condition.message
    end
  end
end
return { status = verdict, message = message }
