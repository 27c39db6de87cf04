apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources: [entrowatch.yaml]

# The generated name changes with the config, so applying a new one restarts the pods.
configMapGenerator:
  - name: entrowatch
    files: [config.toml]

images:
  - name: entrowatch
    newName: registry.example.com/entrowatch
    newTag: 0.2.0
